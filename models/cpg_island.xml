<hmm name="cpg_island" version="1" gaps="10">
  <description>CpG islands in DNA, as two Markov chains.</description>
  <alphabet preset="dna"/>

  <parameter name="stop" value="0.0002" train="false"/>

  <!-- The next letter, within an island and outside one. The rows are those of Durbin, Eddy,
       Krogh and Mitchison, Biological Sequence Analysis (1998). -->
  <distribution name="island_A" over="A C G T" pseudocount="1">0.180 0.274 0.426 0.120</distribution>
  <distribution name="island_C" over="A C G T" pseudocount="1">0.170 0.368 0.274 0.188</distribution>
  <distribution name="island_G" over="A C G T" pseudocount="1">0.161 0.339 0.375 0.125</distribution>
  <distribution name="island_T" over="A C G T" pseudocount="1">0.079 0.355 0.384 0.182</distribution>
  <distribution name="sea_A" over="A C G T" pseudocount="1">0.300 0.205 0.285 0.210</distribution>
  <distribution name="sea_C" over="A C G T" pseudocount="1">0.322 0.298 0.078 0.302</distribution>
  <distribution name="sea_G" over="A C G T" pseudocount="1">0.248 0.246 0.298 0.208</distribution>
  <distribution name="sea_T" over="A C G T" pseudocount="1">0.177 0.239 0.292 0.292</distribution>

  <!-- Switching between island and sea. The next letter is then uniform. -->
  <parameter name="leave_island_A" value="1e-3" pseudocount="1"/>
  <parameter name="leave_island_C" value="1e-3" pseudocount="1"/>
  <parameter name="leave_island_G" value="1e-3" pseudocount="1"/>
  <parameter name="leave_island_T" value="1e-3" pseudocount="1"/>
  <parameter name="leave_sea_A" value="1e-5" pseudocount="1"/>
  <parameter name="leave_sea_C" value="1e-5" pseudocount="1"/>
  <parameter name="leave_sea_G" value="1e-5" pseudocount="1"/>
  <parameter name="leave_sea_T" value="1e-5" pseudocount="1"/>

  <!-- Each state emits its own letter, so the transitions carry all of the information. -->
  <emission name="A" train="false">A=1</emission>
  <emission name="C" train="false">C=1</emission>
  <emission name="G" train="false">G=1</emission>
  <emission name="T" train="false">T=1</emission>

  <start train="false">
    <to state="A+" p="1/8"/>
    <to state="C+" p="1/8"/>
    <to state="G+" p="1/8"/>
    <to state="T+" p="1/8"/>
    <to state="A-" p="1/8"/>
    <to state="C-" p="1/8"/>
    <to state="G-" p="1/8"/>
    <to state="T-" p="1/8"/>
  </start>

  <state name="A+" emit="A" label="island">
    <to state="A+" p="(1-stop) * (1-leave_island_A) * island_A[A]"/>
    <to state="C+" p="(1-stop) * (1-leave_island_A) * island_A[C]"/>
    <to state="G+" p="(1-stop) * (1-leave_island_A) * island_A[G]"/>
    <to state="T+" p="(1-stop) * (1-leave_island_A) * island_A[T]"/>
    <to state="A-" p="(1-stop) * leave_island_A / 4"/>
    <to state="C-" p="(1-stop) * leave_island_A / 4"/>
    <to state="G-" p="(1-stop) * leave_island_A / 4"/>
    <to state="T-" p="(1-stop) * leave_island_A / 4"/>
    <to state="end" p="stop"/>
  </state>
  <state name="C+" emit="C" label="island">
    <to state="A+" p="(1-stop) * (1-leave_island_C) * island_C[A]"/>
    <to state="C+" p="(1-stop) * (1-leave_island_C) * island_C[C]"/>
    <to state="G+" p="(1-stop) * (1-leave_island_C) * island_C[G]"/>
    <to state="T+" p="(1-stop) * (1-leave_island_C) * island_C[T]"/>
    <to state="A-" p="(1-stop) * leave_island_C / 4"/>
    <to state="C-" p="(1-stop) * leave_island_C / 4"/>
    <to state="G-" p="(1-stop) * leave_island_C / 4"/>
    <to state="T-" p="(1-stop) * leave_island_C / 4"/>
    <to state="end" p="stop"/>
  </state>
  <state name="G+" emit="G" label="island">
    <to state="A+" p="(1-stop) * (1-leave_island_G) * island_G[A]"/>
    <to state="C+" p="(1-stop) * (1-leave_island_G) * island_G[C]"/>
    <to state="G+" p="(1-stop) * (1-leave_island_G) * island_G[G]"/>
    <to state="T+" p="(1-stop) * (1-leave_island_G) * island_G[T]"/>
    <to state="A-" p="(1-stop) * leave_island_G / 4"/>
    <to state="C-" p="(1-stop) * leave_island_G / 4"/>
    <to state="G-" p="(1-stop) * leave_island_G / 4"/>
    <to state="T-" p="(1-stop) * leave_island_G / 4"/>
    <to state="end" p="stop"/>
  </state>
  <state name="T+" emit="T" label="island">
    <to state="A+" p="(1-stop) * (1-leave_island_T) * island_T[A]"/>
    <to state="C+" p="(1-stop) * (1-leave_island_T) * island_T[C]"/>
    <to state="G+" p="(1-stop) * (1-leave_island_T) * island_T[G]"/>
    <to state="T+" p="(1-stop) * (1-leave_island_T) * island_T[T]"/>
    <to state="A-" p="(1-stop) * leave_island_T / 4"/>
    <to state="C-" p="(1-stop) * leave_island_T / 4"/>
    <to state="G-" p="(1-stop) * leave_island_T / 4"/>
    <to state="T-" p="(1-stop) * leave_island_T / 4"/>
    <to state="end" p="stop"/>
  </state>

  <state name="A-" emit="A" label="sea">
    <to state="A-" p="(1-stop) * (1-leave_sea_A) * sea_A[A]"/>
    <to state="C-" p="(1-stop) * (1-leave_sea_A) * sea_A[C]"/>
    <to state="G-" p="(1-stop) * (1-leave_sea_A) * sea_A[G]"/>
    <to state="T-" p="(1-stop) * (1-leave_sea_A) * sea_A[T]"/>
    <to state="A+" p="(1-stop) * leave_sea_A / 4"/>
    <to state="C+" p="(1-stop) * leave_sea_A / 4"/>
    <to state="G+" p="(1-stop) * leave_sea_A / 4"/>
    <to state="T+" p="(1-stop) * leave_sea_A / 4"/>
    <to state="end" p="stop"/>
  </state>
  <state name="C-" emit="C" label="sea">
    <to state="A-" p="(1-stop) * (1-leave_sea_C) * sea_C[A]"/>
    <to state="C-" p="(1-stop) * (1-leave_sea_C) * sea_C[C]"/>
    <to state="G-" p="(1-stop) * (1-leave_sea_C) * sea_C[G]"/>
    <to state="T-" p="(1-stop) * (1-leave_sea_C) * sea_C[T]"/>
    <to state="A+" p="(1-stop) * leave_sea_C / 4"/>
    <to state="C+" p="(1-stop) * leave_sea_C / 4"/>
    <to state="G+" p="(1-stop) * leave_sea_C / 4"/>
    <to state="T+" p="(1-stop) * leave_sea_C / 4"/>
    <to state="end" p="stop"/>
  </state>
  <state name="G-" emit="G" label="sea">
    <to state="A-" p="(1-stop) * (1-leave_sea_G) * sea_G[A]"/>
    <to state="C-" p="(1-stop) * (1-leave_sea_G) * sea_G[C]"/>
    <to state="G-" p="(1-stop) * (1-leave_sea_G) * sea_G[G]"/>
    <to state="T-" p="(1-stop) * (1-leave_sea_G) * sea_G[T]"/>
    <to state="A+" p="(1-stop) * leave_sea_G / 4"/>
    <to state="C+" p="(1-stop) * leave_sea_G / 4"/>
    <to state="G+" p="(1-stop) * leave_sea_G / 4"/>
    <to state="T+" p="(1-stop) * leave_sea_G / 4"/>
    <to state="end" p="stop"/>
  </state>
  <state name="T-" emit="T" label="sea">
    <to state="A-" p="(1-stop) * (1-leave_sea_T) * sea_T[A]"/>
    <to state="C-" p="(1-stop) * (1-leave_sea_T) * sea_T[C]"/>
    <to state="G-" p="(1-stop) * (1-leave_sea_T) * sea_T[G]"/>
    <to state="T-" p="(1-stop) * (1-leave_sea_T) * sea_T[T]"/>
    <to state="A+" p="(1-stop) * leave_sea_T / 4"/>
    <to state="C+" p="(1-stop) * leave_sea_T / 4"/>
    <to state="G+" p="(1-stop) * leave_sea_T / 4"/>
    <to state="T+" p="(1-stop) * leave_sea_T / 4"/>
    <to state="end" p="stop"/>
  </state>
</hmm>
