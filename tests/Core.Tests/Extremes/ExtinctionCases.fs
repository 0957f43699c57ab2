namespace PopFun.Tests
