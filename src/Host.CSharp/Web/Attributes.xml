<linker>
  <!-- Only compilers read these, and the F# core has tens of thousands of them. -->
  <assembly fullname="System.Private.CoreLib">
    <type fullname="System.Runtime.CompilerServices.CompilerGeneratedAttribute"><attribute internal="RemoveAttributeInstances" /></type>
    <type fullname="System.Runtime.CompilerServices.NullableAttribute"><attribute internal="RemoveAttributeInstances" /></type>
    <type fullname="System.Runtime.CompilerServices.NullableContextAttribute"><attribute internal="RemoveAttributeInstances" /></type>
  </assembly>
  <assembly fullname="FSharp.Core">
    <type fullname="Microsoft.FSharp.Core.CompilationArgumentCountsAttribute"><attribute internal="RemoveAttributeInstances" /></type>
  </assembly>
</linker>
