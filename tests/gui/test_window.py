from tests.gui.driving import inspector_text, press, settle, text_of


def test_starts_on_a_page_that_leads_to_the_demo(window):
    assert "Drop your files here" in text_of(window)
    press(window, "Try the demo")
    settle(window)
    assert window.page_name == "work"
    assert len(window.project.queries) > 200
    assert "Run has yet to align and place" in inspector_text(window)
