package folder

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
)

const (
	logMagic      = "\x89CVRLOG\n"
	logHeaderSize = 36
	checksumSize  = 4
	// sectorSize is the unit that a disk writes whole or not at all.
	sectorSize = 512
)

// The first byte of a record. None is zero, or one flipped bit from zero or from another.
const (
	putKind    = 'P'
	deleteKind = 'D'
	endKind    = 'Z' // the changes go on in the next log
)

var order = binary.LittleEndian

// A log is a file of changes. Its header has a mark, up to which it is known to be synced.
// Before the mark any fault is damage. After it, some are what a crash leaves.
type log struct {
	file             File
	identity, number uint64
	words            int   // in a code
	size             int64 // of the header and the whole records
	synced           int64 // the mark; only the one goroutine that flushes changes it
	// After a failure the log takes no more records. After a failed sync it cannot be
	// synced either: the system may have dropped the pages, and would not say so again.
	failure, syncFailure error
}

func (l *log) header(mark int64) []byte {
	b := []byte(logMagic)
	for _, field := range []uint64{l.identity, l.number, uint64(mark)} {
		b = order.AppendUint64(b, field)
	}
	return order.AppendUint32(b, crc32.ChecksumIEEE(b))
}

// checksum binds a record to its place, so that one from elsewhere does not pass.
func (l *log) checksum(body []byte, offset int64) uint32 {
	return crc32.ChecksumIEEE(body) ^ uint32(l.identity) ^ uint32(l.number<<24) ^ uint32(offset)
}

func createLog(d Disk, identity, number uint64, words int) (*log, error) {
	l := &log{identity: identity, number: number, words: words, size: logHeaderSize, synced: logHeaderSize}
	err := writeFile(d, logName(number), func(w io.Writer) error {
		_, err := w.Write(l.header(logHeaderSize))
		return err
	})
	if err == nil {
		err = d.Sync()
	}
	if err == nil {
		l.file, err = d.Edit(logName(number))
	}
	if err != nil {
		return nil, err
	}
	return l, nil
}

func appendChange(b []byte, id uint64, code []uint64) []byte {
	if code == nil {
		return order.AppendUint64(append(b, deleteKind), id)
	}
	return appendRow(append(b, putKind), id, code)
}

// append completes a record with its checksum, and writes it.
func (l *log) append(record *[]byte) error {
	*record = order.AppendUint32(*record, l.checksum(*record, l.size))
	if _, l.failure = l.file.WriteAt(*record, l.size); l.failure != nil {
		_ = l.file.Truncate(l.size) // if this fails too, the record is torn
		return l.failure
	}
	l.size += int64(len(*record))
	return nil
}

// sync makes the first size bytes durable, and then moves the mark. The mark itself reaches
// the disk later, so it may lag but is never ahead.
func (l *log) sync(size int64) error {
	if err := l.file.Sync(); err != nil {
		return err
	}
	if _, err := l.file.WriteAt(l.header(size), 0); err != nil {
		return err
	}
	l.synced = size
	return nil
}

// read returns the log's bytes, and sets its mark.
func (l *log) read(d Disk) ([]byte, error) {
	data, err := d.Read(logName(l.number))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, l.damaged("is missing")
	case err != nil:
		return nil, err
	case len(data) < logHeaderSize:
		return nil, l.damaged("ends within its header")
	}
	l.synced = int64(order.Uint64(data[logHeaderSize-checksumSize-8:]))
	if !bytes.HasPrefix(data, l.header(l.synced)) || l.synced < logHeaderSize {
		return nil, l.damaged("has a header that is damaged, or is that of another log")
	}
	return data, nil
}

func (l *log) damaged(what string) error {
	return fmt.Errorf("%w: %s %s", errDamaged, logName(l.number), what)
}

// recordSize returns zero for a byte that starts no record.
func (l *log) recordSize(kind byte) int {
	switch kind {
	case putKind:
		return 1 + 8 + 8*l.words + checksumSize
	case deleteKind:
		return 1 + 8 + checksumSize
	case endKind:
		return 1 + checksumSize
	}
	return 0
}

// record returns the record at an offset within data, without its checksum, or nil if it is not intact.
func (l *log) record(data []byte, at int) []byte {
	size := l.recordSize(data[at])
	if size == 0 || size > len(data)-at {
		return nil
	}
	body := data[at : at+size-checksumSize]
	if order.Uint32(data[at+len(body):]) != l.checksum(body, int64(at)) {
		return nil
	}
	return body
}

// An ending is how the intact records of a log stop.
type ending int

const (
	endsOpen    ending = iota // at the end of the file, or where a power cut has lost writes
	endsGarbled               // at bytes that only the very last write may excuse
	endsCut                   // with an end record
)

// replay passes apply the changes in data, and sets the log's size. The code's slice is reused.
func (l *log) replay(data []byte, apply func(id uint64, code []uint64) error) (ending, error) {
	at, end, code := logHeaderSize, endsOpen, make([]uint64, l.words)
	for at < len(data) && end != endsCut {
		body := l.record(data, at)
		if body == nil {
			break
		}
		var err error
		switch body[0] {
		case putKind:
			err = apply(decodeRow(body[1:], code), code)
		case deleteKind:
			err = apply(order.Uint64(body[1:]), nil)
		case endKind:
			end = endsCut
		}
		if err != nil {
			return end, l.damaged(fmt.Sprintf("has a change at byte %d that cannot be made: %v", at, err))
		}
		at += len(body) + checksumSize
	}
	switch l.size = int64(at); {
	case l.size < l.synced:
		return end, l.damaged(fmt.Sprintf("was synced up to byte %d, but is intact only up to byte %d", l.synced, at))
	case at == len(data):
		return end, nil
	case end == endsCut:
		return end, l.damaged(fmt.Sprintf("goes on past its end, at byte %d", at))
	case l.unwritten(data, at):
		return endsOpen, nil
	}
	for later := at + 1; later < len(data); later++ {
		if l.record(data, later) != nil {
			return end, l.damaged(fmt.Sprintf("has a damaged record at byte %d, and intact ones after it", at))
		}
	}
	if l.recordSize(data[at]) > len(data)-at { // the file's size lags behind its last write
		return endsOpen, nil
	}
	return endsGarbled, nil
}

// unwritten reports whether the broken record at an offset lies in a sector that a power cut
// left behind its neighbours. Such a sector has what was appended up to some moment, and then zeros.
func (l *log) unwritten(data []byte, at int) bool {
	end := min(at+max(l.recordSize(data[at]), 1), len(data))
	for at < end {
		next := min(at-at%sectorSize+sectorSize, len(data))
		if len(bytes.TrimLeft(data[at:next], "\x00")) == 0 {
			return true
		}
		at = next
	}
	return false
}

// resume opens a replayed log for writing, drops what follows its records, and syncs it. If that
// fails, as on a full disk, the log has failed and the folder opens nonetheless. So has it
// if an earlier log has failed, as its mark may not move before that one is synced.
func (l *log) resume(d Disk, data []byte, failure error) (err error) {
	if l.file, err = d.Edit(logName(l.number)); err != nil || l.synced == int64(len(data)) {
		return err
	}
	if failure == nil {
		// After a sync that failed in an earlier process, these bytes may be in the cache alone.
		_, failure = l.file.WriteAt(data[l.synced:l.size], l.synced)
	}
	if failure == nil {
		failure = l.file.Truncate(l.size)
	}
	if failure == nil {
		failure = l.sync(l.size)
	}
	l.failure, l.syncFailure = failure, failure
	return nil
}
