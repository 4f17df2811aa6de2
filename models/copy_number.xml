<hmm name="copy_number" version="1">
  <description>Losses and gains, from the read counts of a sample and a control in bins.</description>
  <column name="reads"/>
  <column name="control"/>

  <!-- The reads for each read of the control, from one copy. With libraries of equal size it is
       0.5. Start from half of their ratio, or training may take the wrong level for neutral. -->
  <parameter name="depth" value="0.5" min="0" max="100"/>
  <!-- How closely the counts follow the control: their variance is mean + mean^2 / size. -->
  <parameter name="size" value="30" min="0.1" max="1e6"/>
  <parameter name="leave_neutral" value="0.001" pseudocount="1"/>
  <parameter name="leave_change" value="0.01" pseudocount="1"/>
  <!-- Over this many letters without a bin, the state is largely forgotten. -->
  <parameter name="memory" value="1e7" min="1" max="1e12" train="false"/>

  <emission name="loss"><negative-binomial of="reads" mean="depth" size="size" exposure="control"/></emission>
  <emission name="neutral"><negative-binomial of="reads" mean="2*depth" size="size" exposure="control"/></emission>
  <emission name="gain"><negative-binomial of="reads" mean="3*depth" size="size" exposure="control"/></emission>
  <!-- Five copies or more. Its wide, fixed spread takes any height, and outliers too. -->
  <emission name="amplification">
    <negative-binomial of="reads" mean="8*depth" size="3" fix="size" exposure="control"/>
  </emission>

  <start train="false">
    <to state="loss" p="0.1"/>
    <to state="neutral" p="0.79"/>
    <to state="gain" p="0.1"/>
    <to state="amplification" p="0.01"/>
  </start>

  <!-- Each transition fades, with the distance between two bins, to that from the start. -->
  <state name="loss" emit="loss">
    <to state="loss" p="0.1 + (1-leave_change - 0.1) * exp(-distance/memory)"/>
    <to state="neutral" p="0.79 + (0.8*leave_change - 0.79) * exp(-distance/memory)"/>
    <to state="gain" p="0.1 + (0.1*leave_change - 0.1) * exp(-distance/memory)"/>
    <to state="amplification" p="0.01 + (0.1*leave_change - 0.01) * exp(-distance/memory)"/>
  </state>
  <state name="neutral" emit="neutral">
    <to state="loss" p="0.1 + (0.45*leave_neutral - 0.1) * exp(-distance/memory)"/>
    <to state="neutral" p="0.79 + (1-leave_neutral - 0.79) * exp(-distance/memory)"/>
    <to state="gain" p="0.1 + (0.45*leave_neutral - 0.1) * exp(-distance/memory)"/>
    <to state="amplification" p="0.01 + (0.1*leave_neutral - 0.01) * exp(-distance/memory)"/>
  </state>
  <state name="gain" emit="gain">
    <to state="loss" p="0.1 + (0.1*leave_change - 0.1) * exp(-distance/memory)"/>
    <to state="neutral" p="0.79 + (0.8*leave_change - 0.79) * exp(-distance/memory)"/>
    <to state="gain" p="0.1 + (1-leave_change - 0.1) * exp(-distance/memory)"/>
    <to state="amplification" p="0.01 + (0.1*leave_change - 0.01) * exp(-distance/memory)"/>
  </state>
  <state name="amplification" emit="amplification">
    <to state="loss" p="0.1 + (0.1*leave_change - 0.1) * exp(-distance/memory)"/>
    <to state="neutral" p="0.79 + (0.6*leave_change - 0.79) * exp(-distance/memory)"/>
    <to state="gain" p="0.1 + (0.3*leave_change - 0.1) * exp(-distance/memory)"/>
    <to state="amplification" p="0.01 + (1-leave_change - 0.01) * exp(-distance/memory)"/>
  </state>
</hmm>
