package graphfile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const byteOrderMark = "\ufeff"

// readBytes returns a file's content, gunzipped if need be.
func readBytes(r io.Reader) ([]byte, error) {
	data, err := readLimited(r)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		unzipped, err := gzip.NewReader(bytes.NewReader(data))
		if err == nil {
			data, err = readLimited(unzipped)
		}
		if errors.Is(err, errTooLong) {
			return nil, fmt.Errorf("once unpacked, %w", err)
		}
		if err != nil {
			return nil, fmt.Errorf("its gzip data is damaged or cut short (%w); fetch it again", err)
		}
	}
	for _, packed := range []struct{ magic, advice string }{
		{"\x1f\x8b", "it is gzipped twice; unpack it first"},
		{"PK\x03\x04", "it is a zip archive or a spreadsheet; unpack it, or save it as CSV"},
		{"\xd0\xcf\x11\xe0", "it is an Office document; save it as CSV"},
		{"BZh91AY", "it is packed with bzip2; unpack it first"},
		{"\xfd7zXZ", "it is packed with xz; unpack it first"},
		{"\x28\xb5\x2f\xfd", "it is packed with zstd; unpack it first"},
	} {
		if bytes.HasPrefix(data, []byte(packed.magic)) {
			return nil, errors.New(packed.advice)
		}
	}
	return data, nil
}

var errTooLong = fmt.Errorf("it is over the limit of %d MiB", maxBytes>>20)

func readLimited(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if len(data) > maxBytes {
		return nil, errTooLong
	}
	return data, err
}

// decode sets b.text to data as UTF-8, with "\n" for every line ending.
func (b *builder) decode(data []byte) error {
	text, err := b.toUTF8(data)
	// A mark at the start of a later line comes from joining files.
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n").Replace(text)
	text = strings.ReplaceAll(strings.TrimLeft(text, byteOrderMark), "\n"+byteOrderMark, "\n")
	if at := strings.IndexByte(strings.TrimRight(text, "\x00"), 0); at >= 0 || err == nil && strings.HasSuffix(text, "\x00") {
		return fmt.Errorf("line %d: a NUL byte; the file is damaged, or is not text", lineAt(text, strings.IndexByte(text, 0)))
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", lineAt(text, len(text)), err)
	}
	b.text = strings.TrimSuffix(strings.TrimRight(text, "\n"), "\x1a") // DOS's end of file
	if strings.TrimSpace(b.text) == "" {
		return errors.New("it is empty")
	}
	return nil
}

// toUTF8 returns, beside an error, the text that comes before the fault.
func (b *builder) toUTF8(data []byte) (string, error) {
	if width, order := wideEncoding(data); width > 0 {
		return fromWide(data, width, order)
	}
	text := string(data)
	if utf8.ValidString(text) {
		return text, nil
	}

	firstBad, someUTF8 := -1, false
	for at, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[at:], "\ufffd") {
			if firstBad < 0 {
				firstBad = at
			}
		} else if r >= utf8.RuneSelf {
			someUTF8 = true
		}
	}
	page, err := declaredCodePage(text)
	switch {
	case err != nil:
		return "", err
	case page == nil && someUTF8:
		return text[:firstBad], fmt.Errorf("byte 0x%02x is not UTF-8, though other text is; save the file as UTF-8", text[firstBad])
	case page == nil:
		page = charmap.Windows1252
		b.note("the file is not UTF-8, and was read as Latin-1 (Windows-1252); if names look wrong, save it as UTF-8")
	}
	var out strings.Builder
	for _, c := range data {
		r := page.DecodeByte(c)
		if r == utf8.RuneError {
			return out.String(), fmt.Errorf("byte 0x%02x is neither UTF-8 nor %s; save the file as UTF-8", c, page)
		}
		out.WriteRune(r)
	}
	return out.String(), nil
}

// declaredCodePage returns the code page that an XML declaration names. It
// returns none for Unicode, which editors leave declared when they convert.
func declaredCodePage(text string) (*charmap.Charmap, error) {
	match := regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`).FindStringSubmatch(text)
	if match == nil {
		return nil, nil
	}
	name := lettersAndDigits(match[1])
	if strings.HasPrefix(name, "utf") || strings.HasSuffix(name, "ascii") {
		return nil, nil
	}
	if name == "latin1" || name == "iso88591" {
		return charmap.Windows1252, nil // which is what files so marked hold
	}
	for _, e := range charmap.All {
		if page, ok := e.(*charmap.Charmap); ok && lettersAndDigits(page.String()) == strings.Replace(name, "cp", "windows", 1) {
			return page, nil
		}
	}
	return nil, fmt.Errorf("the encoding %s is not supported; save the file as UTF-8", quote(match[1]))
}

// lettersAndDigits is the form in which names are compared.
func lettersAndDigits(name string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r >= utf8.RuneSelf {
			return r
		}
		return -1
	}, strings.ToLower(name))
}

// wideEncoding recognises UTF-32 and UTF-16 by a byte-order mark or, since every
// format is full of ASCII, by zeros in every other byte.
func wideEncoding(data []byte) (width int, order binary.ByteOrder) {
	head := data[:min(len(data), 1024)]
	for _, width := range []int{4, 2} {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			ascii := 0
			for at := 0; at+width <= len(head); at += width {
				r := codeUnit(head[at:], width, order)
				if at == 0 && r == '\ufeff' {
					return width, order
				}
				if 0 < r && r < utf8.RuneSelf {
					ascii++
				}
			}
			if ascii >= 2 && 2*ascii > len(head)/width {
				return width, order
			}
		}
	}
	return 0, nil
}

func codeUnit(data []byte, width int, order binary.ByteOrder) rune {
	if width == 2 {
		return rune(order.Uint16(data))
	}
	return rune(order.Uint32(data))
}

// fromWide refuses what x/text would silently replace.
func fromWide(data []byte, width int, order binary.ByteOrder) (string, error) {
	var out strings.Builder
	for len(data) >= width {
		r, size := codeUnit(data, width, order), width
		if width == 2 && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, codeUnit(data[2:], width, order)); pair != utf8.RuneError {
				r, size = pair, 4
			}
		}
		if !utf8.ValidRune(r) {
			break
		}
		out.WriteRune(r)
		data = data[size:]
	}
	if len(data) > 0 {
		return out.String(), fmt.Errorf("the UTF-%d text is damaged or cut short", 8*width)
	}
	return out.String(), nil
}
