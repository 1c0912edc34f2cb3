//go:build !linux

package netns

import (
	"errors"
	"syscall"
)

// New fails, since only Linux has network namespaces.
func New() (*syscall.SysProcAttr, error) { return nil, errors.ErrUnsupported }

// Child returns no attributes.
func Child() *syscall.SysProcAttr { return nil }

// RaiseLoopback fails like New.
func RaiseLoopback() error { return errors.ErrUnsupported }
