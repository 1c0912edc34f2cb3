package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/index"
)

const (
	maxRequestBytes = 32 << 10 // of a header or a body; the widest code has 16,384 digits
	maxMatches      = 1000
)

// errRequest marks the client's mistakes.
var errRequest = errors.New("bad request")

// A service needs no lock, as an index is safe for concurrent use.
type service struct {
	index        *index.Index
	bits, radius int
}

func newHandler(ix *index.Index) http.Handler {
	s := service{ix, ix.Options().Bits, ix.Options().Radius}
	mux := http.NewServeMux()
	mux.Handle("POST /codes/{id}", route(s.addIfNew))
	mux.Handle("PUT /codes/{id}", route(s.put))
	mux.Handle("GET /codes/{id}", route(s.get))
	mux.Handle("DELETE /codes/{id}", route(s.delete))
	mux.Handle("GET /matches/{code}", route(s.matches))
	return http.MaxBytesHandler(mux, maxRequestBytes)
}

// A route either writes its answer, or returns an error that decides the status.
type route func(http.ResponseWriter, *http.Request) error

func (serve route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch err := serve(w, r); {
	case err == nil:
	case errors.As(err, new(*http.MaxBytesError)):
		http.Error(w, fmt.Sprintf("the body has more than %d bytes", maxRequestBytes), http.StatusRequestEntityTooLarge)
	case errors.Is(err, errRequest):
		http.Error(w, err.Error(), http.StatusBadRequest)
	case errors.Is(err, index.ErrNotFound):
		http.Error(w, err.Error(), http.StatusNotFound)
	case errors.Is(err, index.ErrDuplicateID):
		http.Error(w, "the id has another code already; PUT replaces it", http.StatusConflict)
	default:
		log.Printf("%s %q: %v", r.Method, r.URL.Path, err)
		http.Error(w, "the request failed; the service's log has the cause", http.StatusInternalServerError)
	}
}

// readCode returns the id in a request's path, and the code in its body.
func (s service) readCode(r *http.Request) (id uint64, code []uint64, err error) {
	id, err = parseID(r)
	if err != nil {
		return 0, nil, err
	}
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return 0, nil, fmt.Errorf("%w: %w", errRequest, err)
	}
	code, err = index.FromHex(nil, strings.TrimSpace(string(body)), s.bits)
	if err != nil {
		return 0, nil, fmt.Errorf("%w: %w", errRequest, err)
	}
	return id, code, nil
}

// addIfNew needs one call of the index. With a query and then an addition, two requests
// for near codes could both find no match, and both add theirs.
func (s service) addIfNew(w http.ResponseWriter, r *http.Request) error {
	id, code, err := s.readCode(r)
	if err != nil {
		return err
	}
	radius, err := s.parseRadius(r)
	if err != nil {
		return err
	}
	found, added, err := s.index.AddIfNew(id, code, radius)
	if err != nil {
		return err
	}
	// A match needs Sync too: the request that added it may not have got that far, and
	// this client may throw its own copy away.
	if err := s.index.Sync(); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	if added {
		w.WriteHeader(http.StatusCreated)
	}
	return json.NewEncoder(w).Encode(match(found))
}

func (s service) put(w http.ResponseWriter, r *http.Request) error {
	id, code, err := s.readCode(r)
	if err != nil {
		return err
	}
	if err := s.index.Put(id, code); err != nil {
		return err
	}
	// Requests that reach Sync together share one flush of the disk.
	if err := s.index.Sync(); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s service) delete(w http.ResponseWriter, r *http.Request) error {
	id, err := parseID(r)
	if err != nil {
		return err
	}
	// Delete also returns false if it could not write to the disk. Only Sync tells
	// that from an unknown id, so it comes first.
	deleted := s.index.Delete(id)
	if err := s.index.Sync(); err != nil {
		return err
	}
	if !deleted {
		return fmt.Errorf("%w: %d", index.ErrNotFound, id)
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s service) get(w http.ResponseWriter, r *http.Request) error {
	id, err := parseID(r)
	if err != nil {
		return err
	}
	code, err := s.index.Code(nil, id)
	if err != nil {
		return err
	}
	hex, err := index.ToHex(code, s.bits)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(w).Encode(map[string]string{"code": hex})
}

type match struct {
	ID       uint64 `json:"id,string"`
	Distance int    `json:"distance"`
}

type answer struct {
	Total   int     `json:"total"`
	Matches []match `json:"matches"`
}

func (s service) matches(w http.ResponseWriter, r *http.Request) error {
	code, err := index.FromHex(nil, r.PathValue("code"), s.bits)
	if err != nil {
		return fmt.Errorf("%w: %w", errRequest, err)
	}
	radius, err := s.parseRadius(r)
	if err != nil {
		return err
	}
	found, err := s.index.Within(nil, code, radius)
	if err != nil {
		return err
	}
	a := answer{Total: len(found), Matches: []match{}}
	for _, m := range found[:min(len(found), maxMatches)] {
		a.Matches = append(a.Matches, match(m))
	}
	w.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(w).Encode(a)
}

func parseID(r *http.Request) (uint64, error) {
	id, err := strconv.ParseUint(r.PathValue("id"), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%w: the id %.40q is not a number from 0 to 2^64 - 1", errRequest, r.PathValue("id"))
	}
	return id, nil
}

// parseRadius refuses a radius above the index's. That would be answered exactly
// too, but one request could then have every code gathered and sorted.
func (s service) parseRadius(r *http.Request) (int, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err == nil && len(query) == 0 {
		return s.radius, nil
	}
	radius, notNumber := strconv.Atoi(query.Get("radius"))
	if err != nil || len(query) > 1 || notNumber != nil || radius < 0 || radius > s.radius {
		return 0, fmt.Errorf("%w: the only parameter is radius, a number from 0 to %d", errRequest, s.radius)
	}
	return radius, nil
}
