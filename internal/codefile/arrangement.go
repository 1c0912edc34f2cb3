package codefile

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// An arrangement is where the records of a JSON file are.
type arrangement uint8

const (
	inLines   arrangement = iota // each top-level value is one
	inArray                      // the elements of an array
	inObject                     // the members of an object, named by their keys
	inWrapper                    // the elements of the one array in an object
	inColumns                    // one value from each of an object's members
)

var arrangementNames = [...]string{
	inLines: "JSON Lines", inArray: "JSON array", inObject: "JSON object of name to code", inWrapper: "JSON array inside an object",
	inColumns: "JSON object of columns",
}

// arrange judges by the first top-level value and whether another follows.
func (t *records) arrange(opts Options) arrangement {
	s := scanner{rest: t.text}
	isArray, firstLine := s.peek() == '[', s.line()
	var (
		members, containers, lists int
		isRecord, listHasCodes     bool
		columns                    []jsonColumn
		wanted                     [][]byte // the keys of members that a user would miss
		listKey                    []byte
		codes                      = noColumn // among columns
	)
	isChosen := func(key []byte) bool { return opts.Column != "" && strings.EqualFold(string(key), opts.Column) }
	err := s.each(func(key []byte) error {
		members++
		if !s.atContainer() {
			if members <= maxColumns && (isFieldName(string(key)) || isChosen(key)) {
				if isRecord = true; (isCodeKey(key) || isChosen(key)) && hasCode(s) {
					t.outerCode = key
				}
			}
			return s.skip()
		}
		containers++
		if isList(s, key) {
			lists++
			listKey, listHasCodes = key, startsWithCode(s)
		}
		if isArray || members > maxColumns {
			return s.skip()
		}
		hasCodes := opts.Column == "" && startsWithCode(s)
		c, ok, err := readColumn(&s, key)
		if hasCodes || ok && opts.ID == "" && isFieldName(string(key)) && !isCodeKey(key) {
			wanted = append(wanted, key)
		}
		if ok {
			if isChosen(key) || codes == noColumn && isCodeKey(key) && !isFieldName(string(c.first)) {
				codes = len(columns)
			}
			columns = append(columns, c)
		}
		return err
	})
	oneLine := s.line() == firstLine
	more := s.peek() != 0
	if err != nil { // a bad first line of many, or a bad document
		s = scanner{rest: t.text}
		s.peek()
		s.skipLine()
		more = !isArray && s.peek() == '{'
	}
	switch {
	case isArray && (containers > 0 || !more || !oneLine):
		return inArray
	case more:
		return inLines
	case codes != noColumn && err == nil && (!isRecord || columns[codes].rows > maxHashKinds):
		key := columns[codes].key
		t.zipped = alongside(columns, columns[codes])
		t.zippedCodes = t.zippedAt(key)
		t.leftOut = slices.DeleteFunc(wanted, func(key []byte) bool { return t.zippedAt(key) >= 0 })
		return inColumns
	case lists == 1 && (!isRecord || listHasCodes):
		t.leftOut = slices.DeleteFunc(wanted, func(key []byte) bool { return bytes.Equal(key, listKey) })
		return inWrapper
	case isRecord:
		return inLines
	}
	return inObject
}

func (t *records) zippedAt(key []byte) int {
	return slices.IndexFunc(t.zipped, func(c jsonColumn) bool { return bytes.Equal(c.key, key) })
}

// maxHashKinds is the most hashes that one record is taken to have under one key.
const maxHashKinds = 8

// isList reports whether the member of an outer object at s may be its records.
func isList(s scanner, key []byte) bool {
	return s.take('[') && (s.peek() == '{' || isCodeName(string(key)) || s.peek() == '[' && hasCode(s))
}

// startsWithCode reports whether the first element of the array at s has a code.
func startsWithCode(s scanner) bool { return s.take('[') && hasCode(s) }

// hasCode reports whether anything in the value at s looks like a code.
func hasCode(s scanner) bool {
	var visit func([]byte) error
	visit = func([]byte) error {
		if s.atContainer() {
			return s.each(visit)
		}
		value, err := s.scalar()
		if err == nil && value.token().looksLikeCode() {
			return errStopped
		}
		return err
	}
	return errors.Is(visit(nil), errStopped)
}

// isFieldName tells the key of a record, such as "id" or "phash64", from the
// name of a thing, such as "file1" or "my.hash".
func isFieldName(key string) bool {
	key = strings.TrimSuffix(key, "64")
	return !strings.ContainsAny(key, "./ 0123456789") && (isCodeName(key) || idRank(key) > 1)
}

func isCodeKey(key []byte) bool { return isFieldName(string(key)) && isCodeName(string(key)) }
