// Loads the library as last built in this checkout, so run `dotnet build` first.
// Elsewhere, use the package: #r "nuget: PopFun.Core"
#I "../artifacts/fsi"
#r "PopFun.Core.dll"
