package join

import (
	"context"
	"runtime"
)

// each calls visit with every link once, and Progress too, on the caller's
// goroutine. It stops early if visit returns false. The only error is the context's.
func (j *Join) each(ctx context.Context, visit func(Link) bool) error {
	inner, cancel := context.WithCancel(ctx)
	defer cancel()
	done := 0
	deliver := func(m message) {
		if m.steps > 0 && j.Progress != nil && inner.Err() == nil {
			done++
			j.Progress(done, m.steps)
		}
		if inner.Err() != nil {
			return
		}
		for _, link := range m.links {
			if !visit(link) {
				cancel()
				return
			}
		}
	}
	if j.Workers == 1 {
		j.run(inner, deliver)
		return ctx.Err()
	}

	// Each worker can be some batches ahead. They go round, so memory is bounded.
	const ahead = 8
	messages, free := make(chan message, ahead*j.Workers), make(chan []Link, (ahead+2)*j.Workers)
	go func() {
		defer close(messages)
		j.run(inner, func(m message) {
			var links []Link
			select {
			case links = <-free:
			default:
			}
			m.links = append(links[:0], m.links...)
			messages <- m
			// Where the workers have all the CPUs, the caller would get none until they
			// block, and then one would idle.
			runtime.Gosched()
		})
	}()
	defer func() { // the workers must not outlive the call, even if visit panics
		cancel()
		for range messages {
		}
	}()
	for m := range messages {
		deliver(m)
		select {
		case free <- m.links:
		default:
		}
	}
	return ctx.Err()
}

// A message has a batch of links or, if steps is positive, says that one more of so
// many steps is done.
type message struct {
	links []Link
	steps int
}

// batchLinks is how many links a worker gathers before it sends them.
const batchLinks = 2048

// An outbox gathers one worker's links.
type outbox struct {
	links []Link
	send  func(message)
}

func (o *outbox) add(link Link) {
	if o.links = append(o.links, link); len(o.links) == batchLinks {
		o.flush()
	}
}

// flush does nothing for a nil outbox, which is that of a worker without a task.
func (o *outbox) flush() {
	if o != nil && len(o.links) > 0 {
		o.send(message{links: o.links})
		o.links = o.links[:0]
	}
}
