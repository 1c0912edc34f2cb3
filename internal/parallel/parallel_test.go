package parallel

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
)

func TestBlocksTileTheRange(t *testing.T) {
	for _, workers := range []int{1, 3, 50} {
		for _, n := range []int{0, 1, 7, 1000} {
			visits := make([]int, n)
			busy := make([]atomic.Bool, workers)
			err := Blocks(t.Context(), workers, n, 7, func(worker, lo, hi int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d runs two tasks", worker)
				}
				for i := lo; i < hi; i++ {
					visits[i]++
				}
				busy[worker].Store(false)
			})
			if err != nil {
				t.Fatal(err)
			}
			for i, v := range visits {
				if v != 1 {
					t.Fatalf("%d workers, n=%d: item %d visited %d times", workers, n, i, v)
				}
			}
		}
	}
}

func TestCancelStopsNewTasks(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var started atomic.Int32
	err := For(ctx, 3, 1000, func(int, int) { started.Add(1); cancel() })
	if !errors.Is(err, context.Canceled) || started.Load() > 3 {
		t.Fatalf("got %v after %d tasks", err, started.Load())
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if got := recover(); got != "boom" {
			t.Fatalf("recovered %v", got)
		}
	}()
	second := make(chan struct{})
	_ = For(t.Context(), 2, 2, func(worker, _ int) {
		if worker == 0 {
			<-second
			return
		}
		close(second)
		panic("boom")
	})
}

// If For returned, its caller would take a task that was cut short for one that is done.
func TestGoexitReachesTheCaller(t *testing.T) {
	second, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		err := For(t.Context(), 2, 2, func(worker, _ int) {
			if worker == 0 {
				<-second
				return
			}
			close(second)
			runtime.Goexit()
		})
		t.Errorf("For returned %v", err)
	}()
	<-ended
}
