// Package codestore is the part that the inexact indexes of binary codes share: the
// stored codes, and a query's way from candidates to matches.
package codestore

import (
	"cmp"
	"context"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Options are those that the indexes of codes share.
type Options struct {
	Bits, Radius int
	Seed         uint64
	Recall       float64
	MaxMemory    int64
	Workers      int
}

// A Store is an immutable copy of the codes, in order of id.
type Store struct {
	Options     // with Recall and Workers resolved, and Radius at most Bits
	Words, Rows int
	Room        int64 // what the budget leaves for tables

	ids      rules.IDs
	codes    []uint64
	searches sync.Pool
}

// New validates and copies the codes.
func New(ctx context.Context, codes, ids []uint64, opts Options) (*Store, error) {
	err := cmp.Or(rules.CheckBits(opts.Bits), rules.CheckRadius(opts.Radius))
	if err != nil {
		return nil, err
	}
	if opts.Recall, opts.Workers, err = sizing.Resolve(opts.Recall, opts.MaxMemory, opts.Workers); err != nil {
		return nil, err
	}
	opts.Radius = min(opts.Radius, opts.Bits)
	s := &Store{Options: opts, Words: rules.Words(opts.Bits)}
	if s.Rows, err = rules.CheckCodes(codes, s.Bits); err != nil {
		return nil, err
	}
	var order []uint32
	if s.ids, order, err = rules.SortIDs(ctx, ids, s.Rows); err != nil {
		return nil, err
	}
	if s.Room, err = sizing.Room(s.MaxMemory, s.Bytes()); err != nil {
		return nil, err
	}
	s.codes, err = rules.Gather(ctx, s.Workers, codes, s.Words, order)
	return s, err
}

// Row returns a stored code.
func (s *Store) Row(row int) []uint64 { return s.codes[row*s.Words:][:s.Words] }

// Bytes returns the memory held.
func (s *Store) Bytes() int64 { return 8*int64(s.Rows)*int64(s.Words) + s.ids.Bytes() }

// The costs are rough times in nanoseconds, like those of package sizing.

// ScanCost is the time to measure every row in order.
func (s *Store) ScanCost() float64 { return 0.2 * float64(s.Rows) * float64(s.Words) }

// CandidateCost is the time to measure one row out of order.
func (s *Store) CandidateCost() float64 { return 3 + float64(0.5*float64(s.Words)) }
