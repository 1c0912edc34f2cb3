package join

import "context"

// Each calls visit with every link once, and Progress too, on the caller's
// goroutine. It stops early if visit returns false. The only error is the context's.
func (j *Join) Each(ctx context.Context, visit func(Link) bool) error {
	inner, cancel := context.WithCancel(ctx)
	defer cancel()
	deliver := func(m message) {
		if m.total > 0 && j.Progress != nil && inner.Err() == nil {
			j.Progress(m.done, m.total)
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

// A message has a batch of links, or progress if its total is positive.
type message struct {
	links       []Link
	done, total int
}
