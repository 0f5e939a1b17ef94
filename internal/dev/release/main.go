// Command release builds an archive of ouwatch for each platform, with the
// manual, the sample config and deploy/. Run it from the root of a checkout:
//
//	go run ./internal/dev/release
//
// The version is the checkout's tag, or else its commit.
package main

import (
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

func main() {
	out := flag.String("out", "dist", "the `folder` for the archives")
	targets := flag.String("targets", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64", "the `platforms` to build for")
	flag.Parse()
	if err := release(*out, strings.Split(*targets, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(out string, targets []string) error {
	if _, err := os.Stat("cmd/ouwatch"); err != nil {
		return errors.New("there is no cmd/ouwatch here: run this from the root of the checkout")
	}
	documents, err := collect(os.DirFS("."), "", "README.md", "LICENSE*", "config.toml", "docs", "deploy")
	if err != nil {
		return err
	}
	// All are built before any is written, as a new file would mark the checkout as changed.
	var archives []file
	for _, target := range targets {
		fmt.Fprintln(os.Stderr, "building", target)
		archive, err := build(target, documents)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		archives = append(archives, archive)
	}
	sums := file{name: "SHA256SUMS"}
	for _, archive := range archives {
		sums.data = fmt.Appendf(sums.data, "%x  %s\n", sha256.Sum256(archive.data), archive.name)
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	for _, f := range append(archives, sums) {
		if err := os.WriteFile(filepath.Join(out, f.name), f.data, 0o666); err != nil {
			return err
		}
		fmt.Println(filepath.Join(out, f.name))
	}
	return nil
}

// build returns the archive for a platform.
func build(target string, documents []file) (file, error) {
	system, arch, ok := strings.Cut(target, "/")
	if !ok {
		return file{}, errors.New("write a platform as system/architecture, such as linux/arm64")
	}
	binary, err := compile(system, arch)
	if err != nil {
		return file{}, err
	}
	info, err := buildinfo.Read(bytes.NewReader(binary.data))
	if err != nil {
		return file{}, err
	}
	notices, err := licences(info)
	if err != nil {
		return file{}, err
	}
	folder := fmt.Sprintf("ouwatch_%s_%s_%s", strings.Trim(info.Main.Version, "()"), system, arch)
	return pack(folder, append(append([]file{binary}, documents...), notices...), commitTime(info), system == "windows")
}

func compile(system, arch string) (file, error) {
	dir, err := os.MkdirTemp("", "ouwatch-release")
	if err != nil {
		return file{}, err
	}
	defer os.RemoveAll(dir)
	binary := file{name: "ouwatch", mode: 0o755}
	if system == "windows" {
		binary.name += ".exe"
	}
	path := filepath.Join(dir, binary.name)
	cmd := exec.Command("go", "build", "-buildvcs=auto", "-trimpath", "-ldflags=-s -w", "-o", path, "./cmd/ouwatch")
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch), os.Stderr
	if err := cmd.Run(); err != nil {
		return file{}, fmt.Errorf("go build: %w", err)
	}
	binary.data, err = os.ReadFile(path)
	return binary, err
}

// licences returns the terms of the modules in a binary, which must travel with it.
func licences(info *buildinfo.BuildInfo) ([]file, error) {
	args := []string{"list", "-m", "-f", "{{.Path}} {{.Dir}}"}
	for _, module := range info.Deps {
		args = append(args, module.Path)
	}
	modules, badList := exec.Command("go", args...).Output()
	root, badRoot := exec.Command("go", "env", "GOROOT").Output()
	if err := errors.Join(badList, badRoot); err != nil {
		return nil, fmt.Errorf("find the modules' folders: %w", err)
	}
	var all []file
	for line := range strings.Lines(string(modules) + "go " + string(root)) {
		path, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		files, err := collect(os.DirFS(dir), "licenses/"+path+"/", "LICEN[CS]E*", "COPYING*", "NOTICE*")
		if err != nil {
			return nil, err
		}
		all = append(all, files...)
	}
	return all, nil
}

// commitTime dates an archive's files, so that one commit always gives the same archive.
func commitTime(info *buildinfo.BuildInfo) time.Time {
	for _, s := range info.Settings {
		if at, err := time.Parse(time.RFC3339, s.Value); s.Key == "vcs.time" && err == nil {
			return at
		}
	}
	return time.Now()
}

// collect reads the files that match the patterns, or lie in folders that do.
func collect(from fs.FS, prefix string, patterns ...string) (files []file, err error) {
	read := func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(from, name)
		files = append(files, file{prefix + name, 0o644, data})
		return err
	}
	for _, pattern := range patterns {
		names, _ := fs.Glob(from, pattern) // only a bad pattern fails
		for _, name := range names {
			err = errors.Join(err, fs.WalkDir(from, name, read))
		}
	}
	return files, err
}
