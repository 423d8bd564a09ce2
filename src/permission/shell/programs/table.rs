//! The programs whose effects are known. Each list is of words parted by spaces.

use Operands::*;

use super::scripts;

pub struct Program {
    pub names: &'static str,
    pub operands: Operands,
    /// Flags that take a value in every version of the program.
    pub valued: &'static str,
    /// Flags that write, run something, or read files other than the operands.
    pub refused: &'static str,
}

#[derive(Clone, Copy)]
pub enum Operands {
    /// Not paths.
    Text,
    /// Only those that pass this test leave the system as it is.
    Checked(fn(&str) -> bool),
    /// Paths that are read or listed; the working folder if there is none.
    Listed,
    /// Paths that are read.
    Files,
    /// One path that is read, as a second would be written.
    OneFile,
    /// Paths that are read with all that they hold or lead to.
    Trees,
    /// A pattern, and then paths that may be searched in depth.
    Searched,
    /// A script that must pass this test, and then paths that are read.
    Scripted(fn(&str) -> bool),
    /// Paths that are written.
    Written,
    Removed,
    Copied,
    Moved,
}

const fn row(
    names: &'static str,
    operands: Operands,
    valued: &'static str,
    refused: &'static str,
) -> Program {
    Program { names, operands, valued, refused }
}

pub const PROGRAMS: &[Program] = &[
    row(
        ": arch basename dirname echo exit expr false free groups id locale logname nproc pwd seq \
         shift sleep tr true tty type uname uptime which whoami",
        Text,
        "",
        "",
    ),
    row(
        "date",
        Checked(scripts::is_date_format),
        "-d -I= --date",
        "-s --set -f --file -r --reference",
    ),
    row("hostname", Checked(|_| false), "", "-F --file -b --boot"),
    row("ls", Listed, "", "-L --dereference"),
    row(
        "du",
        Listed,
        "-d --max-depth --exclude",
        "-L --dereference -X --exclude-from --files0-from",
    ),
    // Its flags take their values in turn from the next words, even when they are grouped.
    row(
        "tree",
        Listed,
        "",
        "-o -l -R -H --fromfile --fromtabfile --gitfile --infofile --hintro --houtro",
    ),
    row("cat cmp comm column df fold nl od paste readlink realpath rev stat tac", Files, "", ""),
    row("cksum md5sum sha1sum sha256sum sha512sum shasum", Files, "", "-c --check"),
    row("head tail", Files, "-n -c --lines --bytes", ""),
    row("cut", Files, "-b -c -d -f --delimiter --fields", ""),
    row("wc", Files, "", "--files0-from"),
    row("base64", Files, "", "-o --output -i --input"),
    row(
        "file",
        Files,
        "",
        "-C --compile -m -M --magic-file -f --files-from -z -Z --uncompress-noreport",
    ),
    row(
        "sort",
        Files,
        "-k -t --key --field-separator",
        "-o --output -T --temporary-directory --compress-program --files0-from --random-source",
    ),
    row("uniq", OneFile, "-f -s", ""),
    row(
        "diff",
        Trees,
        "-I -x --label --exclude",
        "-l --paginate -X --exclude-from --from-file --to-file",
    ),
    row(
        "grep egrep fgrep",
        Searched,
        "-A -B -C -e -f -m --regexp --file --include --exclude --exclude-dir --max-count",
        "-f --file --exclude-from -R -S --dereference-recursive",
    ),
    row(
        "rg",
        Searched,
        "-A -B -C -e -f -g -j -m -M -r -t -T --regexp --file --glob --iglob --type --type-not \
         --max-count --max-depth --replace --sort",
        "-f --file --ignore-file --pre --hostname-bin -z --search-zip -L --follow",
    ),
    row(
        "sed",
        Scripted(scripts::sed_is_plain),
        "-e -f -i= --expression --file",
        "-f --file -l -I --line-length",
    ),
    row(
        "awk gawk mawk",
        Scripted(scripts::awk_is_plain),
        "-F -v -f",
        "-f -d -D -e -E -i -l -o -p -W --file --dump-variables --debug --source --exec --include \
         --load --pretty-print --profile --assign --field-separator",
    ),
    row(
        "jq",
        Scripted(scripts::jq_is_plain),
        "--indent",
        "-f --from-file -L --library-path --run-tests",
    ),
    row("tee", Written, "", ""),
    row("mkdir", Written, "-m --mode", ""),
    row("touch", Written, "-d -t --date", "-r --reference"),
    row("rm rmdir unlink", Removed, "", "-p --parents"),
    row(
        "cp",
        Copied,
        "",
        "-r -R --recursive -a --archive -d -P --no-dereference -l --link -s --symbolic-link \
         -t --target-directory --parents -b --backup -S --suffix",
    ),
    row("mv", Moved, "", "-t --target-directory -b --backup -S --suffix --exchange"),
];
