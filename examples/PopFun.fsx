// Loads the library as last built in this checkout, so run `dotnet build` first.
// Elsewhere, use the packages PopFun.Core and, for figures and reports, PopFun.
#I "../artifacts/fsi"
#r "PopFun.Core.dll"
#r "PopFun.dll"
#r "MathNet.Numerics.dll"
