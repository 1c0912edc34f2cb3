package minhash

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// MarshalJSON encodes the signature as a string, which holds what MarshalBinary
// returns in standard base64. The zero Signature is null.
func (s Signature) MarshalJSON() ([]byte, error) {
	if s.params == nil {
		return []byte("null"), nil
	}
	data, err := s.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return json.Marshal(data)
}

// UnmarshalJSON decodes what MarshalJSON returned, so null makes s the zero
// Signature. It refuses the {} that earlier releases wrote for any signature with
// ErrFormat. On an error it leaves s as it was.
func (s *Signature) UnmarshalJSON(data []byte) error {
	data = bytes.TrimSpace(data)
	switch {
	case string(data) == "null":
		*s = Signature{}
		return nil
	case string(bytes.Join(bytes.Fields(data), nil)) == "{}":
		return fmt.Errorf("%w, not a signature: {} is what earlier releases wrote in JSON, and holds none of the values; make the signature again from its set", ErrFormat)
	case !bytes.HasPrefix(data, []byte(`"`)):
		return fmt.Errorf("%w, not a signature: the JSON starts with %.20q, and is not a string", ErrFormat, data)
	}
	var encoded []byte
	if err := json.Unmarshal(data, &encoded); err != nil {
		return fmt.Errorf("%w, not a signature: %w", ErrFormat, err)
	}
	return s.UnmarshalBinary(encoded)
}
