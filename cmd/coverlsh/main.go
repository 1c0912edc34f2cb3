// Coverlsh finds the binary codes, such as perceptual hashes, SimHashes and
// fingerprints, that lie within a Hamming distance of each other. It misses none.
//
// Usage:
//
//	coverlsh pairs    -r R FILE...         a<TAB>b<TAB>distance
//	coverlsh clusters -r R FILE...         cluster<TAB>id
//	coverlsh search   -r R BASE QUERIES    query<TAB>match<TAB>distance
//	coverlsh build    -r R -o OUT FILE...  save an index, to serve as BASE
//	coverlsh info     [FILE...]            the CPU; or how files are read
//	coverlsh demo     [FOLDER]             near-duplicate paragraphs in a folder
//
// With -tanimoto T in place of -r R, it compares codes by their Tanimoto similarity.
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
	"syscall"
	"time"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backend"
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

	// unfinished is held while exiting would leave a partial or temporary file.
	unfinished sync.Mutex
}

func main() {
	ignoreSIGPIPE()
	ctx, _ := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: newConsole(os.Stderr, isTerminal(os.Stderr))}
	go func() {
		// A run that waits on a pipe or a terminal cannot see the context end.
		<-ctx.Done()
		time.Sleep(100 * time.Millisecond)
		a.unfinished.Lock()
		a.stderr.close()
		os.Exit(exitInterrupted)
	}()
	os.Exit(a.run(ctx, os.Args[1:]))
}

// run carries out a command line and returns the exit code.
func (a *app) run(ctx context.Context, args []string) int {
	defer a.stderr.close()
	err := a.dispatch(ctx, args)
	var usage *usageError
	var badFile *codefile.Error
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
	case errors.Is(err, index.ErrTooLarge):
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
