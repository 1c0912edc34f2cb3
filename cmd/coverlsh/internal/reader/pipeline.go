package reader

import (
	"context"
	"errors"
	"iter"
	"runtime"
	"sync"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A batch is one worker's share of the rows at a time. It goes through these steps, of which the
// marked ones are taken by one batch at a time, in the order of the input:
//
//	take     *  cut a piece of text from the window
//	parse       add the rows of the piece
//	number   *  mend a bad cut, and count the rows
//	convert     turn fields into items
//	collect  *  add the items to the result
//
// A piece is cut at a line end that is likely to end a record, since to know that would be to parse
// it. If the last record does run on, the next batch drops what it has parsed, and parses its piece
// again after the start of that record.
//
// A table that cannot be cut, such as a JSON array or Parquet, has its rows added in the first step.
type batch interface {
	// reset empties the batch.
	reset()
	// add takes a row that is valid only during the call. An error ends the reading after this batch.
	add(*records.Row) error
	number()
	convert()
	collect() error
}

// A batch ends at either limit. It stays in cache, and takes long beside a handover.
// Tests make batchBytes small.
var batchBytes = 128 << 10

const batchRows = 2048

// A worker is the state of one goroutine.
type worker struct {
	batch
	plan   *guess.Plan // its fork, if there is a plan
	ticket int         // the number of its batch
	piece  text.Piece
	rest   *text.Window // what parsing has left of the piece
	rowErr error        // of add
	endErr error        // why nothing can be read after this batch
}

// A pipeline reads the rows of one file.
type pipeline struct {
	plan   *guess.Plan  // or nil
	window *text.Window // if pieces are cut from it
	fill   func(*worker) (more bool)

	taking  sync.Mutex
	tickets int
	ended   bool

	numbering, collecting turnstile
	carry                 text.Piece // the start of a record that runs on, and the pieces after it
	carried               int        // how long it was when it was last parsed
}

// readRows runs all the rows of a table through batches. Each has a fork of the plan.
func (t *table) readRows(newBatch func(fork *guess.Plan) batch) error {
	p := &pipeline{plan: t.plan}
	if t.window != nil && t.plan.IsDivisible() {
		p.window = t.window
		p.fill = p.cut
	} else {
		defer p.pull(t.plan.Rows(t.window), func() error {
			if t.window == nil {
				return nil
			}
			return t.window.Err
		})()
	}
	return p.run(t.ctx, newBatch)
}

func (p *pipeline) cut(w *worker) (more bool) {
	more = p.window.Cut(&w.piece, batchBytes, p.plan.LikelyEnd)
	if !more {
		w.endErr = p.window.Err
	}
	return more
}

// pull has the batches filled from a sequence of rows, which ends for the reason that endErr
// gives. It returns a function that stops the sequence.
func (p *pipeline) pull(rows iter.Seq[*records.Row], endErr func() error) (stop func()) {
	var w *worker
	next, stop := iter.Pull(func(yield func(struct{}) bool) {
		count, size := 0, 0
		for row := range rows {
			if w.rowErr = w.add(row); w.rowErr != nil {
				return
			}
			count++
			for _, f := range row.Fields {
				size += len(f.Text)
			}
			if count < batchRows && size < batchBytes {
				continue
			}
			count, size = 0, 0
			// What a binary table unpacks, and what JSON holds in columns, passes no gauge.
			if w.endErr = room.Check(); w.endErr != nil || !yield(struct{}{}) {
				return
			}
		}
		w.endErr = endErr()
	})
	p.fill = func(filled *worker) bool {
		w = filled
		_, more := next()
		return more
	}
	return stop
}

func (p *pipeline) run(ctx context.Context, newBatch func(fork *guess.Plan) batch) error {
	// One more than the processors, to use that of a worker which waits for its turn.
	workers := make([]*worker, runtime.GOMAXPROCS(0)+1)
	for i := range workers {
		workers[i] = &worker{}
		if p.plan != nil {
			workers[i].plan = p.plan.Fork()
		}
		workers[i].batch = newBatch(workers[i].plan)
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	_ = parallel.For(ctx, len(workers), len(workers), func(_, i int) { // the cause below says more
		err := errPanic // then the others must not wait for this one
		defer func() {
			if err != nil {
				stop(err)
				p.numbering.open()
				p.collecting.open()
			}
		}()
		err = p.work(ctx, workers[i])
	})
	return context.Cause(ctx)
}

var errPanic = errors.New("a worker has panicked")

func (p *pipeline) work(ctx context.Context, w *worker) error {
	for ctx.Err() == nil && p.take(w) {
		if p.window != nil {
			w.parse(&w.piece)
		}
		if !p.numbering.enter(w.ticket) {
			break
		}
		if p.window != nil {
			p.mend(w)
		}
		w.number()
		p.numbering.leave()

		w.convert()
		if !p.collecting.enter(w.ticket) {
			break
		}
		if p.plan != nil {
			p.plan.Merge(w.plan)
		}
		for _, err := range []error{w.collect(), w.rowErr, w.endErr} {
			if err != nil {
				return err
			}
		}
		p.collecting.leave()
	}
	return ctx.Err()
}

// take gives a worker its next batch, if there is one.
func (p *pipeline) take(w *worker) bool {
	p.taking.Lock()
	defer p.taking.Unlock()
	if p.ended {
		return false
	}
	w.ticket = p.tickets
	p.tickets++
	w.clear()
	w.endErr = nil
	p.ended = true // also if fill panics
	p.ended = !p.fill(w)
	return true
}

func (w *worker) clear() {
	w.reset()
	w.rowErr = nil
	if w.plan != nil {
		w.plan.ResetWatch()
	}
}

func (w *worker) parse(piece *text.Piece) {
	w.rest = piece.Window()
	for row := range w.plan.Rows(w.rest) {
		if w.rowErr = w.add(row); w.rowErr != nil {
			return
		}
	}
}

// mend parses a piece again if the one before it has ended in the middle of a record, and keeps
// what it leaves of its own last record.
func (p *pipeline) mend(w *worker) {
	if len(p.carry.Text) > 0 {
		p.carry.Text = append(p.carry.Text, w.piece.Text...)
		p.carry.Final = w.piece.Final
		w.clear()
		// To wait until it has doubled keeps a long record linear.
		if len(p.carry.Text) < 2*p.carried && !p.carry.Final && w.endErr == nil {
			w.parse(&text.Piece{})
			w.endErr = p.needCarry()
			return
		}
		w.parse(&p.carry)
	}
	p.carry.Place = w.rest.Place()
	p.carry.Text = append(p.carry.Text[:0], w.rest.Text...)
	if w.rowErr != nil {
		p.carry.Text = nil
	}
	p.carried = len(p.carry.Text)
}

// needCarry returns an error unless there is memory for the record that runs on.
func (p *pipeline) needCarry() error {
	if p.window.Prose {
		return text.NeedText(len(p.carry.Text))
	}
	return room.Need(2 * int64(len(p.carry.Text)))
}

// A turnstile lets batches through one at a time, in the order of their tickets.
type turnstile struct {
	mu      sync.Mutex
	next    int
	waiting map[int]chan struct{}
	isOpen  bool
}

// enter waits for the turn of a ticket. It reports false if the reading has failed meanwhile.
func (t *turnstile) enter(ticket int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.next != ticket && !t.isOpen {
		turn := make(chan struct{})
		if t.waiting == nil {
			t.waiting = map[int]chan struct{}{}
		}
		t.waiting[ticket] = turn
		t.mu.Unlock()
		<-turn
		t.mu.Lock()
	}
	return !t.isOpen
}

func (t *turnstile) leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.next++
	if turn, ok := t.waiting[t.next]; ok {
		delete(t.waiting, t.next)
		close(turn)
	}
}

// open sends away all who wait, and all who come later.
func (t *turnstile) open() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.isOpen = true
	for _, turn := range t.waiting {
		close(turn)
	}
	clear(t.waiting)
}
