<hmm name="extended_casino" version="1">
  <description>A casino that throws its fair die in threes and its loaded die in twos.</description>
  <alphabet symbols="1 2 3 4 5 6"/>

  <parameter name="stop" value="0.0002" train="false"/>
  <parameter name="cheat" value="0.05" pseudocount="1"/>
  <parameter name="repent" value="0.1" pseudocount="1"/>

  <!-- States that name the same emission share it, so there are still just two dice. -->
  <emission name="fair" pseudocount="1">1/6 1/6 1/6 1/6 1/6 1/6</emission>
  <emission name="loaded" pseudocount="1">1=0.1 2=0.1 3=0.1 4=0.1 5=0.1 6=0.5</emission>

  <start train="false">
    <to state="F1" p="0.5"/>
    <to state="L1" p="0.5"/>
  </start>

  <state name="F1" emit="fair" label="fair"><to state="F2" p="1"/></state>
  <state name="F2" emit="fair" label="fair"><to state="F3" p="1"/></state>
  <state name="F3" emit="fair" label="fair">
    <to state="F1" p="(1-stop)*(1-cheat)"/>
    <to state="L1" p="(1-stop)*cheat"/>
    <to state="end" p="stop"/>
  </state>

  <state name="L1" emit="loaded" label="loaded"><to state="L2" p="1"/></state>
  <state name="L2" emit="loaded" label="loaded">
    <to state="F1" p="(1-stop)*repent"/>
    <to state="L1" p="(1-stop)*(1-repent)"/>
    <to state="end" p="stop"/>
  </state>
</hmm>
