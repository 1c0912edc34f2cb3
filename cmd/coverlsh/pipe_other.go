//go:build !unix && !windows

package main

func ignoreSIGPIPE() {}

func isClosedPipe(error) bool { return false }
