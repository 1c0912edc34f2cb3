// Coverlsh finds near-duplicates among binary codes, such as perceptual hashes, SimHashes and
// fingerprints, and among vectors and texts.
//
// Usage:
//
//	coverlsh dedupe   -r R [-o OUT] FILE...  dropped<TAB>kept<TAB>distance
//	coverlsh pairs    -r R FILE...           a<TAB>b<TAB>distance
//	coverlsh clusters -r R FILE...           cluster<TAB>id
//	coverlsh search   -r R BASE QUERIES      query<TAB>match<TAB>distance
//	coverlsh build    -r R -o OUT FILE...    save an index, to serve as BASE
//	coverlsh add      INDEX FILE...          add to a saved index
//	coverlsh info     [FILE...]              the CPU; or how files are read
//	coverlsh demo     [FOLDER]               near-duplicate paragraphs in a folder
//
// -r R compares codes by their Hamming distance. In its place, -tanimoto T compares them by their
// Tanimoto similarity, and -cosine T compares vectors. None of these misses a match. -jaccard T
// compares texts, whose pairs MinHash finds, so it can miss a few.
// Run "coverlsh help COMMAND" for flags and examples. The manual is in
// docs/command.md, and the file formats are in docs/formats.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"sync"
	"time"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

const (
	exitDone        = 0
	exitFailed      = 1 // bad data or I/O
	exitUsage       = 2
	exitInterrupted = 130 // as shells report Ctrl-C
)

// An app is one run of the command.
type app struct {
	stdin  io.Reader
	stdout io.Writer
	stderr *console
	settings
	line []string // the command line

	// These are closed at the end.
	arguments []argument
	indexes   []anyIndex

	// unfinished is held while exiting would leave a partial or temporary file.
	unfinished sync.Mutex
}

func main() { runProcess(limits.Current()) }

// runProcess carries out the process's command line within some limits, and exits.
func runProcess(l limits.Limits) {
	ignoreSIGPIPE()
	room.Start(l)
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: newConsole(os.Stderr, isTerminal(os.Stderr))}
	signals := make(chan os.Signal, 1)
	for _, s := range endingSignals {
		if !signal.Ignored(s) { // as under nohup, or in the background of a script
			signal.Notify(signals, s)
		}
	}
	// The run has a goroutine of its own, as it may wait on a pipe or a terminal for ever.
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan int)
	go func() { done <- a.run(ctx, os.Args[1:]) }()
	select {
	case code := <-done:
		os.Exit(code)
	case s := <-signals:
		cancel()
		select { // so that the rows that it is writing are whole
		case <-done:
		case <-time.After(100 * time.Millisecond):
		}
		a.unfinished.Lock()
		a.stderr.close()
		dieBy(s)
		os.Exit(exitInterrupted)
	}
}

// run carries out a command line and returns the exit code.
func (a *app) run(ctx context.Context, args []string) int {
	defer a.stderr.close()
	a.line = args
	err := a.dispatch(ctx, args)
	for _, arg := range a.arguments {
		arg.Close()
	}
	for _, ix := range a.indexes {
		_ = ix.Close() // it has nothing to save
	}
	var usage *usageError
	var badFile *reader.Error
	var overBudget *limits.MaxMemoryError
	switch {
	case err == nil, isClosedPipe(err):
		return exitDone
	case ctx.Err() != nil:
		return exitInterrupted
	case errors.As(err, &usage):
		a.stderr.say("%v (see '%s')", err, usage.helpCommand())
		return exitUsage
	case errors.As(err, &badFile) && badFile.Row:
		a.stderr.say("%v (-skip-bad leaves such rows out)", err)
	case errors.As(err, &overBudget):
		a.stderr.say("%v (-max-memory sets MaxMemory)", err)
	default:
		a.stderr.say("%v", err)
	}
	return exitFailed
}

func (a *app) dispatch(ctx context.Context, args []string) error {
	if len(args) == 0 {
		a.stderr.write(overview())
		return &usageError{message: "no command given"}
	}
	switch args[0] {
	case "help", "-h", "-help", "--help":
		return a.help(args[1:])
	case "version", "-version", "--version":
		return a.print([]byte("coverlsh " + version() + "\n"))
	}
	c, err := findCommand(args[0])
	if err != nil {
		return err
	}
	files, err := a.parse(c, args[1:])
	if errors.Is(err, flag.ErrHelp) {
		return a.help(args[:1])
	}
	if err == nil {
		if err := backend.RequestError(); err != nil {
			a.stderr.say("warning: %v", err)
		}
		if 0 < a.workers && a.workers < runtime.GOMAXPROCS(0) {
			// Unlike Options.Workers, this also binds an index that is read from a file.
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(a.workers))
		}
		err = c.run(a, ctx, files)
	}
	if usage := (*usageError)(nil); errors.As(err, &usage) {
		usage.command = c.name
	}
	return err
}

// progress shows how much of the work in hand is done.
func (a *app) progress(done, total int) { a.stderr.advance(int64(done), int64(total)) }

// A usageError is a mistake in the command line.
type usageError struct{ command, message string }

func usagef(format string, args ...any) error {
	return &usageError{message: fmt.Sprintf(format, args...)}
}

func (e *usageError) Error() string { return e.message }

func (e *usageError) helpCommand() string {
	if e.command == "" {
		return "coverlsh help"
	}
	return "coverlsh help " + e.command
}
