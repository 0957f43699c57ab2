[assembly: System.Runtime.CompilerServices.InternalsVisibleTo("PopFun.Web")]
