<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
  <networkStructure>
    <nodes coordinatesType="geographical">
      <node id="Aa"><coordinates><x>6.5</x><y>50.25</y></coordinates></node>
      <node id="Bb"><coordinates><x>7.5</x><y>51</y></coordinates></node>
      <node id="Cc"><coordinates><x>8</x><y>50</y></coordinates></node>
    </nodes>
    <links>
      <link id="L1">
        <source>Aa</source><target>Bb</target>
        <additionalModules><addModule><capacity>40</capacity><cost>300</cost></addModule></additionalModules>
      </link>
      <link id="L2">
        <source>Bb</source><target>Cc</target>
        <additionalModules><addModule><capacity>40</capacity><cost>450</cost></addModule></additionalModules>
      </link>
      <link id="L3">
        <source>Cc</source><target>Aa</target>
        <additionalModules><addModule><capacity>40</capacity><cost>500</cost></addModule></additionalModules>
      </link>
    </links>
  </networkStructure>
</network>
