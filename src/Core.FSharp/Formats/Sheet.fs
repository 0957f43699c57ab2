namespace PopFun.Core

type internal Sheet = { Name: string }
