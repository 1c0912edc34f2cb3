//go:build !unix && !windows

package main

import "os"

func ignoreSIGPIPE() {}

func isClosedPipe(error) bool { return false }

var endingSignals = []os.Signal{os.Interrupt}

func dieBy(os.Signal) {}
