namespace PopFun.Core
