package file

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/format"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
	"github.com/ouwatch/ouwatch/stream/file/internal/unpack"
)

// entry is one file of the input, which is not open until it is needed.
type entry struct {
	path         string // with slashes; that of an archive's member follows the archive's
	label        string // for messages; empty if the user named this file alone
	series       string
	once         bool // it is a pipe
	timed, empty bool // as a preview has shown
	open         func() (*unpack.Content, error)
}

func (e *entry) explain(err error) error {
	if e.label == "" || err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return fmt.Errorf("in %q: %w", e.label, err)
}

// listing finds the files that paths stand for.
type listing struct {
	limit    unpack.Limit
	entries  []*entry
	seen     map[string]bool
	filter   format.NameFilter
	kept     []*unpack.Content // archives, pipes and standard input
	inFolder bool              // whether any file was not named by the user
}

func (l *listing) close() {
	for _, content := range l.kept {
		content.Close()
	}
}

func (l *listing) addAll(paths []string, stdin io.Reader) error {
	l.seen = map[string]bool{}
	for _, name := range paths {
		var err error
		if name != "-" {
			err = l.addPath(name)
		} else if len(paths) > 1 {
			return table.OptionErrorf("standard input cannot be read together with files")
		} else {
			err = l.addContent("stdin", unpack.New(stdin, l.limit), nil)
		}
		if err != nil && len(paths) > 1 {
			return fmt.Errorf("%q: %w", name, err)
		} else if err != nil {
			return err
		}
	}
	if len(l.entries) == 0 {
		return errors.New("this folder or archive has no files of data")
	}
	slices.SortStableFunc(l.entries, func(a, b *entry) int { return compareNaturally(a.path, b.path) })
	l.name()
	return nil
}

// addPath expands a pattern, as a Windows shell leaves that to the program.
func (l *listing) addPath(name string) error {
	info, err := os.Stat(name)
	switch {
	case err == nil && info.IsDir():
		return l.addFolder(name)
	case err == nil:
		return l.addFile(name)
	case !strings.ContainsAny(name, "*?["):
		return err
	}
	matches, _ := filepath.Glob(name) // a bad pattern matches nothing
	if len(matches) == 0 {
		return errors.New("no file has this name or fits this pattern")
	}
	for _, match := range matches {
		if err := l.addFound(match); err != nil {
			return err
		}
	}
	return nil
}

func (l *listing) addFolder(folder string) error {
	found, err := os.ReadDir(folder)
	for i := 0; err == nil && i < len(found); i++ {
		name := filepath.Join(folder, found[i].Name())
		if info, err := os.Stat(name); found[i].Type() == fs.ModeSymlink && err == nil && info.IsDir() {
			continue // it may lead back here
		}
		err = l.addFound(name)
	}
	return err
}

// addFound adds what a folder or a pattern gave, unless it is plainly no data.
func (l *listing) addFound(name string) error {
	l.inFolder = true
	info, err := os.Stat(name)
	switch {
	case l.filter.PassOver(filepath.Base(name)):
		return nil
	case err != nil:
	case info.IsDir():
		return l.addFolder(name)
	case info.Mode().IsRegular():
		err = l.addFile(name)
	}
	if err != nil {
		return fmt.Errorf("in %q: %w", filepath.Base(name), err)
	}
	return nil
}

func (l *listing) addFile(name string) error {
	if absolute, err := filepath.Abs(name); err == nil {
		if l.seen[absolute] {
			return nil
		}
		l.seen[absolute] = true
	}
	open := func() (*unpack.Content, error) { return unpack.Open(name, l.limit) }
	content, err := open()
	if err != nil {
		return err
	}
	if _, isFile := content.Size(); !isFile {
		open = nil // a named pipe can be opened only once
	}
	return l.addContent(filepath.ToSlash(name), content, open)
}

// addContent adds a file, or the members of an archive of several. Only such an
// archive stays open, and a file that cannot be opened again.
func (l *listing) addContent(name string, content *unpack.Content, reopen func() (*unpack.Content, error)) error {
	var members []*zip.File
	if content.IsZip() {
		all, err := content.Zip()
		if err != nil {
			content.Close()
			return err
		}
		if format.BundleOf(all) == format.PlainArchive {
			members = l.filter.DataMembers(all)
		}
	}
	switch {
	case len(members) > 1:
		l.kept, l.inFolder = append(l.kept, content), true
		for _, member := range members {
			open := func() (*unpack.Content, error) { return unpack.Member(member, l.limit) }
			l.entries = append(l.entries, &entry{path: name + "/" + member.Name, open: open})
		}
	case reopen != nil:
		content.Close()
		l.entries = append(l.entries, &entry{path: name, open: reopen})
	default:
		l.kept = append(l.kept, content)
		l.entries = append(l.entries, &entry{path: name, open: content.Again, once: true})
	}
	return nil
}

// name labels each file by the part of its path that the others do not share.
func (l *listing) name() {
	shared := l.entries[0].path
	for _, e := range l.entries {
		for !strings.HasPrefix(e.path, shared) {
			shared = shared[:len(shared)-1]
		}
	}
	shared = shared[:strings.LastIndexByte(shared, '/')+1]
	uses := map[string]int{}
	for _, e := range l.entries {
		uses[Stem(e.path)]++
	}
	for _, e := range l.entries {
		own := strings.TrimPrefix(e.path, shared)
		if len(l.entries) > 1 || l.inFolder {
			e.label = own
		}
		if e.series = Stem(own); len(uses) < len(l.entries) {
			e.series = path.Join(path.Dir(own), e.series)
		}
	}
}

// Stem returns a file's name without its folder and its extension, nor that of
// its compression.
func Stem(name string) string { return format.Stem(name) }
