package corpus

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime"
	"sync"
	"unsafe"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/index/minhash"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A source is one kind of input.
type source interface {
	// next returns a record that is valid until the next call, or io.EOF, or the
	// error that ends the reading. Calls do not overlap.
	next() (record, error)
	// newParser returns a parser for one goroutine.
	newParser() parser
	// warnings is called after the last record.
	warnings() []string
}

// A record is the bytes of one row, or the path of one file.
type record struct {
	data   []byte
	line   int   // 0 for a file
	weight int   // what it counts for in a batch, beyond its bytes
	err    error // why it is bad or left out, if that is known already
}

// A parser returns the text of a record and its label, which is empty under row
// numbers. They are valid until the next call. An error concerns that record alone.
type parser func(data []byte) (content, label []byte, err error)

// A batch ends at either limit. It stays in cache, and takes long beside a handover.
const (
	batchBytes = 256 << 10
	batchRows  = 2048
)

// A batch is a run of records, and then what became of them.
type batch struct {
	rows         []row
	data, labels []byte // of the rows, back to back
	err          error  // what follows the last row: nil, io.EOF or a failure
}

type row struct {
	line              int
	dataEnd, labelEnd int
	signature         minhash.Signature // unless there is an error
	isLegacy          bool              // it was not UTF-8
	err               error
}

func (b *batch) fill(src source) {
	b.rows, b.data, b.labels = b.rows[:0], b.data[:0], b.labels[:0]
	for weight := 0; weight < batchBytes && len(b.rows) < batchRows; {
		var r record
		if r, b.err = src.next(); b.err != nil {
			return
		}
		b.data, weight = append(b.data, r.data...), weight+len(r.data)+r.weight
		b.rows = append(b.rows, row{line: r.line, dataEnd: len(b.data), err: r.err})
	}
}

// A signer is one worker's way from records to signatures.
type signer struct {
	parse    parser
	hasher   *minhash.Hasher
	words    int
	shingles []uint64
}

func (s *signer) sign(b *batch) {
	start := 0
	for i := range b.rows {
		r := &b.rows[i]
		if r.err == nil {
			var content, label []byte
			content, label, r.err = s.parse(b.data[start:r.dataEnd])
			if r.line > 0 { // a path names its file only as it is
				label, r.isLegacy = text.Label(label)
			}
			if b.labels = append(b.labels, label...); r.err == nil {
				r.err = s.signText(r, content)
			}
		}
		start, r.labelEnd = r.dataEnd, len(b.labels)
	}
}

func (s *signer) signText(r *row, content []byte) (err error) {
	content, isLegacy := text.ToUTF8(content)
	// Shingles keeps nothing of the string, and a copy of each text would be garbage
	// enough to double the heap.
	s.shingles, err = minhash.Shingles(s.shingles[:0], unsafe.String(unsafe.SliceData(content), len(content)), s.words)
	switch {
	case err != nil:
		return err
	case len(s.shingles) == 0:
		return errNoWords
	}
	r.signature, r.isLegacy = s.hasher.Hashes(s.shingles), r.isLegacy || isLegacy
	return nil
}

// A relay hands out batches, and takes them back in the same order.
type relay struct {
	src     source
	reading sync.Mutex
	ended   bool
	last    chan struct{} // closed once the latest batch is collected
}

// fill returns a channel that is closed when it is the turn of b, and one for the
// caller to close after that turn. They are nil if the source has ended.
func (r *relay) fill(b *batch) (turn <-chan struct{}, done chan<- struct{}) {
	r.reading.Lock()
	defer r.reading.Unlock()
	if r.ended {
		return nil, nil
	}
	b.fill(r.src)
	turn, r.last, r.ended = r.last, make(chan struct{}), b.err != nil
	return turn, r.last
}

func read(ctx context.Context, name string, src source, opts Options) (*Texts, error) {
	words := cmp.Or(opts.Shingle, DefaultShingle)
	hasher, err := minhash.NewHasher(minhash.Params{Size: SignatureSize})
	if err == nil {
		_, err = minhash.Shingles(nil, "", words)
	}
	if err != nil {
		return nil, reader.Locate(name, err)
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	batches := &relay{src: src, last: make(chan struct{})}
	close(batches.last)
	c := &collector{Texts: &Texts{Name: name}, skipBad: opts.SkipBad}
	// One more than the processors, to use that of a worker which waits for its turn.
	workers := runtime.GOMAXPROCS(0) + 1
	err = parallel.For(ctx, workers, workers, func(int, int) {
		b, s := new(batch), &signer{parse: src.newParser(), hasher: hasher, words: words}
		for ctx.Err() == nil {
			turn, done := batches.fill(b)
			if turn == nil {
				return
			}
			s.sign(b)
			if <-turn; ctx.Err() == nil {
				c.collect(b)
			}
			if c.err == nil && b.err != nil && !errors.Is(b.err, io.EOF) {
				c.err = reader.Locate(name, b.err)
			}
			if c.err != nil {
				stop(c.err)
			}
			close(done)
		}
	})
	switch {
	case c.err != nil:
		return nil, c.err
	case err != nil:
		return nil, reader.Locate(name, context.Cause(ctx))
	}
	c.Warnings = src.warnings()
	return c.finish()
}
