namespace PopFun.Core

/// The `Index`-th of `Count` consecutive parts of a sweep or a batch, from 1.
type Shard = { Index: int; Count: int }
