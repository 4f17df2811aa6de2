<hmm name="motif_profile" version="1">
  <description>A profile of the motif TATAAT, with insertions and deletions, anywhere in a record.</description>
  <alphabet preset="dna"/>

  <!-- Parameters tie the columns together: all have the same chance of a gap. -->
  <parameter name="stay" value="0.98" pseudocount="1"/>
  <distribution name="after_match" over="match insert delete" pseudocount="1">0.9 0.05 0.05</distribution>
  <parameter name="insert_more" value="0.3" pseudocount="1"/>
  <parameter name="delete_more" value="0.3" pseudocount="1"/>

  <emission name="background" pseudocount="1">uniform</emission>
  <emission name="column1" pseudocount="1">A=0.05 C=0.05 G=0.05 T=0.85</emission>
  <emission name="column2" pseudocount="1">A=0.85 C=0.05 G=0.05 T=0.05</emission>
  <emission name="column3" pseudocount="1">A=0.05 C=0.05 G=0.05 T=0.85</emission>
  <emission name="column4" pseudocount="1">A=0.85 C=0.05 G=0.05 T=0.05</emission>
  <emission name="column5" pseudocount="1">A=0.85 C=0.05 G=0.05 T=0.05</emission>
  <emission name="column6" pseudocount="1">A=0.05 C=0.05 G=0.05 T=0.85</emission>

  <!-- A state with no emission is silent. Passing through "before" and "after" lets either flank
       be empty. -->
  <start><to state="before" p="1"/></start>
  <state name="before">
    <to state="left" p="stay"/>
    <to state="enter" p="1-stay"/>
  </state>
  <state name="left" emit="background" label="flank"><to state="before" p="1"/></state>
  <state name="enter">
    <to state="M1" p="0.95"/>
    <to state="D1" p="0.05"/>
  </state>

  <state name="M1" emit="column1" label="motif">
    <label set="column">1</label>
    <to state="M2" p="after_match[match]"/>
    <to state="I1" p="after_match[insert]"/>
    <to state="D2" p="after_match[delete]"/>
  </state>
  <state name="I1" emit="background" label="motif">
    <label set="column">insert</label>
    <to state="I1" p="insert_more"/>
    <to state="M2" p="1-insert_more"/>
  </state>
  <state name="D1">
    <to state="D2" p="delete_more"/>
    <to state="M2" p="1-delete_more"/>
  </state>

  <state name="M2" emit="column2" label="motif">
    <label set="column">2</label>
    <to state="M3" p="after_match[match]"/>
    <to state="I2" p="after_match[insert]"/>
    <to state="D3" p="after_match[delete]"/>
  </state>
  <state name="I2" emit="background" label="motif">
    <label set="column">insert</label>
    <to state="I2" p="insert_more"/>
    <to state="M3" p="1-insert_more"/>
  </state>
  <state name="D2">
    <to state="D3" p="delete_more"/>
    <to state="M3" p="1-delete_more"/>
  </state>

  <state name="M3" emit="column3" label="motif">
    <label set="column">3</label>
    <to state="M4" p="after_match[match]"/>
    <to state="I3" p="after_match[insert]"/>
    <to state="D4" p="after_match[delete]"/>
  </state>
  <state name="I3" emit="background" label="motif">
    <label set="column">insert</label>
    <to state="I3" p="insert_more"/>
    <to state="M4" p="1-insert_more"/>
  </state>
  <state name="D3">
    <to state="D4" p="delete_more"/>
    <to state="M4" p="1-delete_more"/>
  </state>

  <state name="M4" emit="column4" label="motif">
    <label set="column">4</label>
    <to state="M5" p="after_match[match]"/>
    <to state="I4" p="after_match[insert]"/>
    <to state="D5" p="after_match[delete]"/>
  </state>
  <state name="I4" emit="background" label="motif">
    <label set="column">insert</label>
    <to state="I4" p="insert_more"/>
    <to state="M5" p="1-insert_more"/>
  </state>
  <state name="D4">
    <to state="D5" p="delete_more"/>
    <to state="M5" p="1-delete_more"/>
  </state>

  <state name="M5" emit="column5" label="motif">
    <label set="column">5</label>
    <to state="M6" p="after_match[match]"/>
    <to state="I5" p="after_match[insert]"/>
    <to state="D6" p="after_match[delete]"/>
  </state>
  <state name="I5" emit="background" label="motif">
    <label set="column">insert</label>
    <to state="I5" p="insert_more"/>
    <to state="M6" p="1-insert_more"/>
  </state>
  <state name="D5">
    <to state="D6" p="delete_more"/>
    <to state="M6" p="1-delete_more"/>
  </state>

  <state name="M6" emit="column6" label="motif">
    <label set="column">6</label>
    <to state="after" p="1"/>
  </state>
  <state name="D6"><to state="after" p="1"/></state>

  <state name="after">
    <to state="right" p="stay"/>
    <to state="end" p="1-stay"/>
  </state>
  <state name="right" emit="background" label="flank"><to state="after" p="1"/></state>
</hmm>
