//go:build unix

package main

import (
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// ignoreSIGPIPE makes a closed standard output an error instead of a death.
func ignoreSIGPIPE() { signal.Ignore(syscall.SIGPIPE) }

func isClosedPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }

var endingSignals = []os.Signal{os.Interrupt, syscall.SIGHUP, syscall.SIGTERM}

// dieBy ends the process as the signal would have, since a shell stops its loop only then.
// SIGTERM is left to the exit code, which is promised.
func dieBy(s os.Signal) {
	if s != syscall.SIGTERM {
		signal.Reset(s)
		_ = syscall.Kill(os.Getpid(), s.(syscall.Signal)) // if it fails, the caller exits
		time.Sleep(time.Second)
	}
}
