<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-phylograft">
    <comment>Phylograft project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="phylograft"/>
    <glob pattern="*.phylograft"/>
  </mime-type>
</mime-info>
