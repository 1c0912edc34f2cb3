package parquet

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
)

// A scalar says what the values of a leaf mean. Each comes as the bytes of its plain encoding.
type scalar struct {
	meaning meaning
	scale   int           // of a decimal
	unit    time.Duration // of a time or a timestamp
}

type meaning uint8

const (
	textOrBytes meaning = iota // old writers do not mark their strings, so the values must tell
	isBytes
	isText
	isUUID
	isDate
	isTime
	isTimestamp
	isBoolean
	// JSON has the rest as numbers.
	isSigned
	isUnsigned
	isDecimal
	isFloat
)

// mostDigits is more than any database gives a decimal.
const mostDigits = 100

func scalarOf(e *element, l *leaf) scalar {
	isInteger := l.physical == format.Int32 || l.physical == format.Int64
	scale := max(orZero(e.Scale), orZero(e.logical.Decimal).Scale)
	switch {
	case l.physical == format.Boolean:
		return scalar{meaning: isBoolean}
	case l.physical == format.Int96:
		return scalar{meaning: isTimestamp}
	case l.physical == format.Float, l.physical == format.Double, l.width == 2 && e.logical.Float16 != nil:
		return scalar{meaning: isFloat}
	case (e.logical.Decimal != nil || e.is(deprecated.Decimal)) && scale <= mostDigits:
		return scalar{meaning: isDecimal, scale: int(max(scale, 0))}
	case isInteger:
		return integerOf(e)
	case e.logical.UTF8 != nil, e.logical.Enum != nil, e.logical.Json != nil, e.is(deprecated.UTF8, deprecated.Enum, deprecated.Json):
		return scalar{meaning: isText}
	case l.width == 16 && e.logical.UUID != nil:
		return scalar{meaning: isUUID}
	}
	return scalar{meaning: textOrBytes}
}

func integerOf(e *element) scalar {
	units := orZero(e.logical.Timestamp).Unit
	if e.logical.Time != nil {
		units = e.logical.Time.Unit
	}
	unit := time.Nanosecond
	switch {
	case units.Millis != nil, e.is(deprecated.TimeMillis, deprecated.TimestampMillis):
		unit = time.Millisecond
	case units.Micros != nil, e.is(deprecated.TimeMicros, deprecated.TimestampMicros):
		unit = time.Microsecond
	}
	switch {
	case e.logical.Date != nil, e.is(deprecated.Date):
		return scalar{meaning: isDate}
	case e.logical.Time != nil, e.is(deprecated.TimeMillis, deprecated.TimeMicros):
		return scalar{meaning: isTime, unit: unit}
	case e.logical.Timestamp != nil, e.is(deprecated.TimestampMillis, deprecated.TimestampMicros):
		return scalar{meaning: isTimestamp, unit: unit}
	case e.logical.Integer != nil && !e.logical.Integer.IsSigned, e.is(deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64):
		return scalar{meaning: isUnsigned}
	}
	return scalar{meaning: isSigned}
}

const secondsPerDay = 24 * 60 * 60

// appendValue spells a value as an export to JSON would, without quotes. Times become text,
// since as numbers they would look like codes.
func (l *leaf) appendValue(dst, v []byte) []byte {
	switch l.meaning {
	case isText:
		return append(dst, v...)
	case isSigned:
		return strconv.AppendInt(dst, signed(v), 10)
	case isUnsigned:
		return strconv.AppendUint(dst, uint64(signed(v))&(math.MaxUint64>>(64-8*len(v))), 10)
	case isFloat:
		return appendFloat(dst, v)
	case isDecimal:
		return l.appendDecimal(dst, v)
	case isBoolean:
		return strconv.AppendBool(dst, v[0] != 0)
	case isUUID:
		for _, part := range [][]byte{v[:4], v[4:6], v[6:8], v[8:10]} {
			dst = append(hex.AppendEncode(dst, part), '-')
		}
		return hex.AppendEncode(dst, v[10:])
	case isDate:
		return time.Unix(signed(v)*secondsPerDay, 0).UTC().AppendFormat(dst, time.DateOnly)
	case isTime:
		return l.moment(v).AppendFormat(dst, "15:04:05.999999999")
	case isTimestamp:
		return l.moment(v).AppendFormat(dst, "2006-01-02 15:04:05.999999999")
	}
	if len(v) == 0 {
		return dst
	}
	return hex.AppendEncode(append(dst, "0x"...), v)
}

func signed(v []byte) int64 {
	if len(v) == 4 {
		return int64(int32(binary.LittleEndian.Uint32(v)))
	}
	return int64(binary.LittleEndian.Uint64(v))
}

func float(v []byte) float64 {
	switch len(v) {
	case 2:
		return float64(arrays.Float16(binary.LittleEndian.Uint16(v)))
	case 4:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(v)))
	}
	return math.Float64frombits(binary.LittleEndian.Uint64(v))
}

// appendFloat keeps the point of a whole number, so that it is not taken for an integer.
// JSON has no infinity, and nothing that we read has a use for one.
func appendFloat(dst, v []byte) []byte {
	x := float(v)
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return append(dst, "NaN"...)
	}
	start := len(dst)
	dst = strconv.AppendFloat(dst, x, 'g', -1, max(8*len(v), 32))
	if !bytes.ContainsAny(dst[start:], ".e") {
		dst = append(dst, ".0"...)
	}
	return dst
}

func (l *leaf) appendDecimal(dst, v []byte) []byte {
	var n big.Int
	switch {
	case l.physical == format.Int32 || l.physical == format.Int64:
		n.SetInt64(signed(v))
	case len(v) > mostDigits:
		return append(dst, "NaN"...)
	default: // big-endian, in two's complement
		n.SetBytes(v)
		if len(v) > 0 && v[0] >= 0x80 {
			n.Sub(&n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(v))))
		}
	}
	if l.scale == 0 {
		return n.Append(dst, 10)
	}
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(l.scale)), nil)
	return append(dst, new(big.Rat).SetFrac(&n, divisor).FloatString(l.scale)...)
}

func (l *leaf) moment(v []byte) time.Time {
	if l.physical == format.Int96 { // the nanoseconds of a day, and its Julian number
		const julianDayOf1970 = 2440588
		return time.Unix((signed(v[8:])-julianDayOf1970)*secondsPerDay, signed(v[:8])).UTC()
	}
	perSecond := int64(time.Second / l.unit)
	return time.Unix(signed(v)/perSecond, signed(v)%perSecond*int64(l.unit)).UTC()
}

// appendQuoted appends s as a JSON string.
func appendQuoted(dst, s []byte) []byte {
	dst = append(dst, '"')
	start := 0
	for i, c := range s {
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		dst = append(dst, s[start:i]...)
		start = i + 1
		if c < ' ' {
			dst = hex.AppendEncode(append(dst, `\u00`...), s[i:i+1])
		} else {
			dst = append(dst, '\\', c)
		}
	}
	return append(append(dst, s[start:]...), '"')
}
