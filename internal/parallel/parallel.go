// Package parallel spreads numbered tasks over goroutines.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// For calls task(worker, i) once for each i below n, on at most workers
// goroutines, of which the caller's is one. No two concurrent calls share a
// worker number, so it can index scratch space.
//
// When ctx is cancelled, For starts no more tasks, waits for those under way
// and returns the context's error. A panic or runtime.Goexit in a task reaches the
// caller, so a nil error means that every task ran to its end.
func For(ctx context.Context, workers, n int, task func(worker, i int)) error {
	var (
		next    atomic.Int64
		running sync.WaitGroup
		abort   atomic.Pointer[func()] // ends the caller as a task ended its worker
	)
	work := func(worker int) {
		for ctx.Err() == nil {
			i := next.Add(1) - 1
			if i >= int64(n) {
				return
			}
			task(worker, int(i))
		}
	}
	for worker := 1; worker < min(workers, n); worker++ {
		running.Add(1)
		go func() {
			defer running.Done()
			returned := false
			defer func() {
				if returned {
					return
				}
				again := runtime.Goexit
				if value := recover(); value != nil {
					again = func() { panic(value) }
				}
				abort.Store(&again)
				next.Store(int64(n))
			}()
			work(worker)
			returned = true
		}()
	}
	func() {
		defer running.Wait()
		defer next.Store(int64(n))
		work(0)
	}()
	if again := abort.Load(); again != nil {
		(*again)()
	}
	return ctx.Err()
}

// Blocks is For over the ranges [lo, hi) of at most size items that tile [0, n).
func Blocks(ctx context.Context, workers, n, size int, task func(worker, lo, hi int)) error {
	return For(ctx, workers, (n+size-1)/size, func(worker, i int) {
		task(worker, i*size, min((i+1)*size, n))
	})
}
