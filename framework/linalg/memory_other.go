//go:build !linux

package linalg

func preferHugePages([]byte) {}
