
using namespace System.Management.Automation
using namespace System.Management.Automation.Language

Register-ArgumentCompleter -Native -CommandName 'cachescope' -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)

    $commandElements = $commandAst.CommandElements
    $command = @(
        'cachescope'
        for ($i = 1; $i -lt $commandElements.Count; $i++) {
            $element = $commandElements[$i]
            if ($element -isnot [StringConstantExpressionAst] -or
                $element.StringConstantType -ne [StringConstantType]::BareWord -or
                $element.Value.StartsWith('-') -or
                $element.Value -eq $wordToComplete) {
                break
        }
        $element.Value
    }) -join ';'

    $completions = @(switch ($command) {
        'cachescope' {
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('-V', '-V ', [CompletionResultType]::ParameterName, 'Print version')
            [CompletionResult]::new('--version', '--version', [CompletionResultType]::ParameterName, 'Print version')
            [CompletionResult]::new('decode', 'decode', [CompletionResultType]::ParameterValue, 'Show what the bytes say')
            [CompletionResult]::new('encode', 'encode', [CompletionResultType]::ParameterValue, 'Turn JSON records into wire bytes')
            [CompletionResult]::new('doctor', 'doctor', [CompletionResultType]::ParameterValue, 'Say what is wrong with a cache as a whole')
            [CompletionResult]::new('validate', 'validate', [CompletionResultType]::ParameterValue, 'List what is wrong, and where')
            [CompletionResult]::new('explain', 'explain', [CompletionResultType]::ParameterValue, 'Say what a read of one key would get, and why')
            [CompletionResult]::new('diff', 'diff', [CompletionResultType]::ParameterValue, 'Show which entries and fields differ between two caches')
            [CompletionResult]::new('repair', 'repair', [CompletionResultType]::ParameterValue, 'Write everything that can be saved')
            [CompletionResult]::new('carve', 'carve', [CompletionResultType]::ParameterValue, 'Find records inside any bytes')
            [CompletionResult]::new('stats', 'stats', [CompletionResultType]::ParameterValue, 'Show what is in there, in tables')
            [CompletionResult]::new('top', 'top', [CompletionResultType]::ParameterValue, 'Watch Redis traffic as it comes')
            [CompletionResult]::new('split', 'split', [CompletionResultType]::ParameterValue, 'Write a file for each key, namespace, flow or operation')
            [CompletionResult]::new('replay', 'replay', [CompletionResultType]::ParameterValue, 'Rebuild a cache''s state, or test a Go cache program')
            [CompletionResult]::new('store', 'store', [CompletionResultType]::ParameterValue, 'Read and change what `replay` rebuilt, or a live Redis')
            [CompletionResult]::new('serve', 'serve', [CompletionResultType]::ParameterValue, 'Be Go''s build cache (GOCACHEPROG), and verify every file')
            [CompletionResult]::new('record', 'record', [CompletionResultType]::ParameterValue, 'Save a transcript of go''s talk with any GOCACHEPROG')
            [CompletionResult]::new('why', 'why', [CompletionResultType]::ParameterValue, 'Say why the go command missed its cache')
            [CompletionResult]::new('mtimes', 'mtimes', [CompletionResultType]::ParameterValue, 'Give a checkout times that follow from its content')
            [CompletionResult]::new('profile', 'profile', [CompletionResultType]::ParameterValue, 'Write a LoomCache profile from its jar, class or source')
            [CompletionResult]::new('completions', 'completions', [CompletionResultType]::ParameterValue, 'Print shell completions, or write the man pages')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'cachescope;decode' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write to PATH')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('-v', '-v', [CompletionResultType]::ParameterName, 'Show every field, and the payload in hex. A field has its offset, bytes and meaning')
            [CompletionResult]::new('--verbose', '--verbose', [CompletionResultType]::ParameterName, 'Show every field, and the payload in hex. A field has its offset, bytes and meaning')
            [CompletionResult]::new('--raw', '--raw', [CompletionResultType]::ParameterName, 'Write only the payload, value or body, for pipes')
            [CompletionResult]::new('--no-bodies', '--no-bodies', [CompletionResultType]::ParameterName, 'Give the length of each payload, value and body in its place')
            [CompletionResult]::new('--damaged', '--damaged', [CompletionResultType]::ParameterName, 'Also show corrupt entries and ranges. They come with the fields that can be read and all their bytes')
            [CompletionResult]::new('--verdicts', '--verdicts', [CompletionResultType]::ParameterName, 'Give each Redis entry its verdict and basis. A log or a capture then shows its last state, not every write')
            [CompletionResult]::new('--csv', '--csv', [CompletionResultType]::ParameterName, 'Write a table for a spreadsheet, with verdicts')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;encode' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write to PATH. It appears only if every record is accepted')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write to PATH. It appears only if every record is accepted')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The format of every record [default: each names its own]')
            [CompletionResult]::new('--set', '--set', [CompletionResultType]::ParameterName, 'Change one field of each payload, as in .price=5. It works on JSON, CBOR, MessagePack and protobuf, changes no other byte, and takes paths such as ''.tags[0]="new"''. Repeatable')
            [CompletionResult]::new('--wrap', '--wrap', [CompletionResultType]::ParameterName, 'How records are written. hex and base64 take a line a record. resp is SET commands for `redis-cli --pipe`')
            [CompletionResult]::new('--compression', '--compression', [CompletionResultType]::ParameterName, 'Compress LoomCache messages, under the flag that the profile names')
            [CompletionResult]::new('--gen', '--gen', [CompletionResultType]::ParameterName, 'casc: the generation, for wire version 1')
            [CompletionResult]::new('--fence', '--fence', [CompletionResultType]::ParameterName, 'casc: 32 hex digits, for wire versions 3 and 4')
            [CompletionResult]::new('--payload', '--payload', [CompletionResultType]::ParameterName, 'casc: the payload')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'loom: the operation''s name')
            [CompletionResult]::new('--opcode', '--opcode', [CompletionResultType]::ParameterName, 'loom: the operation''s number')
            [CompletionResult]::new('--correlation-id', '--correlation-id', [CompletionResultType]::ParameterName, 'loom: pairs a response with its request [default: 0]')
            [CompletionResult]::new('--flags', '--flags', [CompletionResultType]::ParameterName, 'loom: the flag bits [default: 0]')
            [CompletionResult]::new('--status', '--status', [CompletionResultType]::ParameterName, 'loom: the status [default: 0]')
            [CompletionResult]::new('--map', '--map', [CompletionResultType]::ParameterName, 'loom: the map''s name')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'loom: the key, with its type tag. casc: the application''s key, for --wrap resp')
            [CompletionResult]::new('--value', '--value', [CompletionResultType]::ParameterName, 'loom: the value, with its type tag')
            [CompletionResult]::new('--old', '--old', [CompletionResultType]::ParameterName, 'cas, and a loom swap: the expected value')
            [CompletionResult]::new('--new', '--new', [CompletionResultType]::ParameterName, 'cas, and a loom swap: its replacement')
            [CompletionResult]::new('--id', '--id', [CompletionResultType]::ParameterName, 'cacheprog: the request''s ID')
            [CompletionResult]::new('--command', '--command', [CompletionResultType]::ParameterName, 'cacheprog: get, put or close')
            [CompletionResult]::new('--action-id', '--action-id', [CompletionResultType]::ParameterName, 'cacheprog: 64 hex digits')
            [CompletionResult]::new('--body', '--body', [CompletionResultType]::ParameterName, 'cacheprog: a put''s body')
            [CompletionResult]::new('--storage-key', '--storage-key', [CompletionResultType]::ParameterName, 'The Redis key, for --wrap resp')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'casc: with --key, gives --wrap resp the Redis key of cascache v3 or v4')
            [CompletionResult]::new('--wire-version', '--wire-version', [CompletionResultType]::ParameterName, 'casc: 1, 3 or 4 [default: 1 with --gen, 3 with --fence]')
            [CompletionResult]::new('--decoded', '--decoded', [CompletionResultType]::ParameterName, 'The payload, value or body as JSON, to be encoded with --codec')
            [CompletionResult]::new('--content', '--content', [CompletionResultType]::ParameterName, 'The payload, value or body from a file, or `-`')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;doctor' {
            [CompletionResult]::new('--report', '--report', [CompletionResultType]::ParameterName, 'Also write a report, such as html=FILE')
            [CompletionResult]::new('--ignore', '--ignore', [CompletionResultType]::ParameterName, 'Only count the problems of this code')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--strict', '--strict', [CompletionResultType]::ParameterName, 'Exit with 1 for any problem')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;validate' {
            [CompletionResult]::new('--report', '--report', [CompletionResultType]::ParameterName, 'Report as junit, github or markdown: to PATH, or else in place of the usual output. Repeatable')
            [CompletionResult]::new('--baseline', '--baseline', [CompletionResultType]::ParameterName, 'The --json output of an earlier run. Its findings are counted apart, and fail nothing')
            [CompletionResult]::new('--ignore', '--ignore', [CompletionResultType]::ParameterName, 'Count the findings of this code, but neither print them nor fail for them. Repeatable')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--strict', '--strict', [CompletionResultType]::ParameterName, 'Exit with 1 for warnings too')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;explain' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'The key, exactly as the application or Redis has it')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;diff' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the report to PATH')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Print at most N changes, and count the rest')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;repair' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Where to write [default: standard output, with the report on standard error]')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Where to write [default: standard output, with the report on standard error]')
            [CompletionResult]::new('--rejects', '--rejects', [CompletionResultType]::ParameterName, 'Keep every dropped range in FILE, as JSON Lines with its offset and base64')
            [CompletionResult]::new('--restore', '--restore', [CompletionResultType]::ParameterName, 'Write the original bytes where a checksum proves them')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--dry-run', '--dry-run', [CompletionResultType]::ParameterName, 'Write nothing, and report what would be done')
            [CompletionResult]::new('--apply', '--apply', [CompletionResultType]::ParameterName, 'Repair a live Redis or a Go cache in place. OUT must not exist yet')
            [CompletionResult]::new('--stale', '--stale', [CompletionResultType]::ParameterName, 'In Redis, delete the entries that are proved stale too')
            [CompletionResult]::new('--salvage', '--salvage', [CompletionResultType]::ParameterName, 'Save a damaged Redis dump as one that loads')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;carve' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Save each record as a file in DIR')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Save each record as a file in DIR')
            [CompletionResult]::new('--min-confidence', '--min-confidence', [CompletionResultType]::ParameterName, 'The least confidence that is shown')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--nested', '--nested', [CompletionResultType]::ParameterName, 'Look inside the records too')
            [CompletionResult]::new('--no-bodies', '--no-bodies', [CompletionResultType]::ParameterName, 'Give the length of each payload, value and body in its place')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;stats' {
            [CompletionResult]::new('--top', '--top', [CompletionResultType]::ParameterName, 'How many keys are listed, and how many rows a table has')
            [CompletionResult]::new('--against', '--against', [CompletionResultType]::ParameterName, 'Show how memory has grown since this dump or log')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write to PATH')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;top' {
            [CompletionResult]::new('--interval', '--interval', [CompletionResultType]::ParameterName, 'The length of a step, by the input''s own clock')
            [CompletionResult]::new('--report', '--report', [CompletionResultType]::ParameterName, 'Rewrite a file of metrics at each interval')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the lines to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the lines to PATH')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;split' {
            [CompletionResult]::new('--by', '--by', [CompletionResultType]::ParameterName, 'What the records of one file have in common')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'The directory for the files. None that it holds is replaced')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'The directory for the files. None that it holds is replaced')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--no-bodies', '--no-bodies', [CompletionResultType]::ParameterName, 'Write the length of each payload, value and body in its place')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;replay' {
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL')
            [CompletionResult]::new('--as-key', '--as-key', [CompletionResultType]::ParameterName, 'The key for bare CASC singles, whose frames hold none. Bare frames go into --namespace')
            [CompletionResult]::new('--layout', '--layout', [CompletionResultType]::ParameterName, 'The cascache release for bare frames [default: the namespace''s, or else v2 for generations]')
            [CompletionResult]::new('--until-offset', '--until-offset', [CompletionResultType]::ParameterName, 'Stop before offset N of a Redis log')
            [CompletionResult]::new('--exec', '--exec', [CompletionResultType]::ParameterName, 'Play the transcripts to this GOCACHEPROG as go would, and check every answer. Without an INPUT, run the conformance suite; give `-` for standard input')
            [CompletionResult]::new('--timeout', '--timeout', [CompletionResultType]::ParameterName, 'Give up on a program that is silent for this long')
            [CompletionResult]::new('--in-flight', '--in-flight', [CompletionResultType]::ParameterName, 'The most requests of a transcript that are unanswered at once')
            [CompletionResult]::new('--case', '--case', [CompletionResultType]::ParameterName, 'Run only this case of the suite. Repeatable')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The wire format [default: detected]')
            [CompletionResult]::new('--input', '--input', [CompletionResultType]::ParameterName, 'The wrapping [default: detected]')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable')
            [CompletionResult]::new('--keylog', '--keylog', [CompletionResultType]::ParameterName, 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only records whose key, or Redis key, matches GLOB. Repeatable')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this cascache namespace or LoomCache map. Repeatable')
            [CompletionResult]::new('--grep', '--grep', [CompletionResultType]::ParameterName, 'Only records whose key, bytes or decoded view match REGEX')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Only records for which this jq expression on their JSON is true. Integers are exact')
            [CompletionResult]::new('--since', '--since', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or later')
            [CompletionResult]::new('--until', '--until', [CompletionResultType]::ParameterName, 'Only what was recorded at TIME or earlier')
            [CompletionResult]::new('--flow', '--flow', [CompletionResultType]::ParameterName, 'Only records to or from this IP address, port, or both. Repeatable')
            [CompletionResult]::new('--op', '--op', [CompletionResultType]::ParameterName, 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Stop after N records')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read at most N keys a second from a live server')
            [CompletionResult]::new('--now', '--now', [CompletionResultType]::ParameterName, 'Judge the expiry of a Redis file''s keys at TIME [default: when the file was written]')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are in INPUT: another file, server or database. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--max-flows', '--max-flows', [CompletionResultType]::ParameterName, 'The most TCP connections that are followed at once')
            [CompletionResult]::new('--max-flow-memory', '--max-flow-memory', [CompletionResultType]::ParameterName, 'The most memory that all TCP connections may hold')
            [CompletionResult]::new('--no-history', '--no-history', [CompletionResultType]::ParameterName, 'Keep no history of the operations')
            [CompletionResult]::new('--apply', '--apply', [CompletionResultType]::ParameterName, 'Write even into a Redis that holds keys, or a store that `serve` has used')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('--one', '--one', [CompletionResultType]::ParameterName, 'Each input is exactly one record, judged as its own library would judge it')
            [CompletionResult]::new('--no-mmap', '--no-mmap', [CompletionResultType]::ParameterName, 'Read files, instead of mapping them into memory')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the value of a LoomCache AUTH')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The inputs, files or servers, are all the parts of one keyspace')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store' {
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('list', 'list', [CompletionResultType]::ParameterValue, 'List the entries that a read would serve, one row a key')
            [CompletionResult]::new('get', 'get', [CompletionResultType]::ParameterValue, 'Write a key''s value. Exits with 1 on a miss, and says why')
            [CompletionResult]::new('put', 'put', [CompletionResultType]::ParameterValue, 'Store a value. Exits with 1 if a condition kept it from being stored')
            [CompletionResult]::new('version', 'version', [CompletionResultType]::ParameterValue, 'Print a CASC key''s version: a generation, a fence, or `none`')
            [CompletionResult]::new('invalidate', 'invalidate', [CompletionResultType]::ParameterValue, 'Advance a CASC key''s version, so that nothing older is served; delete any other kind of key')
            [CompletionResult]::new('history', 'history', [CompletionResultType]::ParameterValue, 'Show each operation on a key, with its time, source, offset and outcome')
            [CompletionResult]::new('export', 'export', [CompletionResultType]::ParameterValue, 'Write the entries that a read would serve, as records that `encode` accepts')
            [CompletionResult]::new('check', 'check', [CompletionResultType]::ParameterValue, 'Verify the store: its database, every frame, version and output, and the history')
            [CompletionResult]::new('gc', 'gc', [CompletionResultType]::ParameterValue, 'Remove what cannot be served, and then the oldest entries and history. Versions are kept')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'cachescope;store;list' {
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'Only entries of this kind')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this CASC namespace or LoomCache map')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only keys that match')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'At most this many')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;get' {
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The kind of entry [default: the one that the store has; casc for `put`]')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'The CASC namespace, or the LoomCache map [default: the empty name]')
            [CompletionResult]::new('--layout', '--layout', [CompletionResultType]::ParameterName, 'Use only this cascache release''s keys [default: those in use; v3 for a new namespace]')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write to this file')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write to this file')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--base64', '--base64', [CompletionResultType]::ParameterName, 'KEY is given in base64, as `key_base64` shows it')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--peek', '--peek', [CompletionResultType]::ParameterName, 'Leave a stale or corrupt CASC entry in place')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;put' {
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The kind of entry [default: the one that the store has; casc for `put`]')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'The CASC namespace, or the LoomCache map [default: the empty name]')
            [CompletionResult]::new('--layout', '--layout', [CompletionResultType]::ParameterName, 'Use only this cascache release''s keys [default: those in use; v3 for a new namespace]')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--if-version', '--if-version', [CompletionResultType]::ParameterName, 'CASC: store only if the key''s version is still what `store version` printed')
            [CompletionResult]::new('--ttl', '--ttl', [CompletionResultType]::ParameterName, 'CASC: how long the value lives; 0 is for ever, or in v4 as long as its fence [default: 10m]')
            [CompletionResult]::new('--version-ttl', '--version-ttl', [CompletionResultType]::ParameterName, 'CASC: how long the service keeps a version key; 0 is for ever [default: as the key has it]')
            [CompletionResult]::new('--if-value', '--if-value', [CompletionResultType]::ParameterName, 'LoomCache: store only if this is the key''s value')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--base64', '--base64', [CompletionResultType]::ParameterName, 'KEY is given in base64, as `key_base64` shows it')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--if-absent', '--if-absent', [CompletionResultType]::ParameterName, 'LoomCache: store only if the key has no value')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;version' {
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The kind of entry [default: the one that the store has; casc for `put`]')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'The CASC namespace, or the LoomCache map [default: the empty name]')
            [CompletionResult]::new('--layout', '--layout', [CompletionResultType]::ParameterName, 'Use only this cascache release''s keys [default: those in use; v3 for a new namespace]')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--base64', '--base64', [CompletionResultType]::ParameterName, 'KEY is given in base64, as `key_base64` shows it')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;invalidate' {
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The kind of entry [default: the one that the store has; casc for `put`]')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'The CASC namespace, or the LoomCache map [default: the empty name]')
            [CompletionResult]::new('--layout', '--layout', [CompletionResultType]::ParameterName, 'Use only this cascache release''s keys [default: those in use; v3 for a new namespace]')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--matching', '--matching', [CompletionResultType]::ParameterName, 'Every key of the namespace that matches GLOB. Repeatable')
            [CompletionResult]::new('--where', '--where', [CompletionResultType]::ParameterName, 'Every key with an entry for whose JSON this jq expression is true')
            [CompletionResult]::new('--rate', '--rate', [CompletionResultType]::ParameterName, 'Read, and then invalidate, at most N keys a second')
            [CompletionResult]::new('--version-ttl', '--version-ttl', [CompletionResultType]::ParameterName, 'CASC: how long the service keeps a version key; 0 is for ever [default: as the key has it]')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--profile', '--profile', [CompletionResultType]::ParameterName, 'A TOML file with LoomCache''s opcode numbers, statuses and flags')
            [CompletionResult]::new('--codec', '--codec', [CompletionResultType]::ParameterName, 'How payloads are encoded, such as json')
            [CompletionResult]::new('--descriptor', '--descriptor', [CompletionResultType]::ParameterName, 'A protobuf descriptor set, from `protoc --include_imports -o FILE`')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'The payloads'' message, such as shop.v1.Order')
            [CompletionResult]::new('--max-depth', '--max-depth', [CompletionResultType]::ParameterName, 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]')
            [CompletionResult]::new('--max-record', '--max-record', [CompletionResultType]::ParameterName, 'The longest record that is held while it arrives from a pipe')
            [CompletionResult]::new('--max-unpacked', '--max-unpacked', [CompletionResultType]::ParameterName, 'The most that one value, or the `*` lines of a hex dump, may unpack to')
            [CompletionResult]::new('--max-expansion', '--max-expansion', [CompletionResultType]::ParameterName, 'How much a compressed input may grow beyond 1000 times its size')
            [CompletionResult]::new('--base64', '--base64', [CompletionResultType]::ParameterName, 'KEY is given in base64, as `key_base64` shows it')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--apply', '--apply', [CompletionResultType]::ParameterName, 'Invalidate the keys that match, and not only count them')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;history' {
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'The kind of entry [default: the one that the store has; casc for `put`]')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'The CASC namespace, or the LoomCache map [default: the empty name]')
            [CompletionResult]::new('--layout', '--layout', [CompletionResultType]::ParameterName, 'Use only this cascache release''s keys [default: those in use; v3 for a new namespace]')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--base64', '--base64', [CompletionResultType]::ParameterName, 'KEY is given in base64, as `key_base64` shows it')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;export' {
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'Only entries of this kind')
            [CompletionResult]::new('--namespace', '--namespace', [CompletionResultType]::ParameterName, 'Only this CASC namespace or LoomCache map')
            [CompletionResult]::new('--key', '--key', [CompletionResultType]::ParameterName, 'Only keys that match')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'At most this many')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write to this file')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write to this file')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;check' {
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;gc' {
            [CompletionResult]::new('--max-size', '--max-size', [CompletionResultType]::ParameterName, 'The most that keys, values, history and Go''s outputs may take together')
            [CompletionResult]::new('--max-age', '--max-age', [CompletionResultType]::ParameterName, 'Remove what was stored longer ago, and Go''s outputs that were last used longer ago')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Save each entry here before it is removed, as commands for `redis-cli --pipe`')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Save each entry here before it is removed, as commands for `redis-cli --pipe`')
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'A directory, or a redis:// URL. Repeat it with --shards')
            [CompletionResult]::new('--versions', '--versions', [CompletionResultType]::ParameterName, 'The version keys are there: another server, database or store. Repeatable')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--apply', '--apply', [CompletionResultType]::ParameterName, 'Needed to remove anything from Redis. Without it, gc counts what it would remove there')
            [CompletionResult]::new('--shards', '--shards', [CompletionResultType]::ParameterName, 'The stores are all the parts of one keyspace')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;store;help' {
            [CompletionResult]::new('list', 'list', [CompletionResultType]::ParameterValue, 'List the entries that a read would serve, one row a key')
            [CompletionResult]::new('get', 'get', [CompletionResultType]::ParameterValue, 'Write a key''s value. Exits with 1 on a miss, and says why')
            [CompletionResult]::new('put', 'put', [CompletionResultType]::ParameterValue, 'Store a value. Exits with 1 if a condition kept it from being stored')
            [CompletionResult]::new('version', 'version', [CompletionResultType]::ParameterValue, 'Print a CASC key''s version: a generation, a fence, or `none`')
            [CompletionResult]::new('invalidate', 'invalidate', [CompletionResultType]::ParameterValue, 'Advance a CASC key''s version, so that nothing older is served; delete any other kind of key')
            [CompletionResult]::new('history', 'history', [CompletionResultType]::ParameterValue, 'Show each operation on a key, with its time, source, offset and outcome')
            [CompletionResult]::new('export', 'export', [CompletionResultType]::ParameterValue, 'Write the entries that a read would serve, as records that `encode` accepts')
            [CompletionResult]::new('check', 'check', [CompletionResultType]::ParameterValue, 'Verify the store: its database, every frame, version and output, and the history')
            [CompletionResult]::new('gc', 'gc', [CompletionResultType]::ParameterValue, 'Remove what cannot be served, and then the oldest entries and history. Versions are kept')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'cachescope;store;help;list' {
            break
        }
        'cachescope;store;help;get' {
            break
        }
        'cachescope;store;help;put' {
            break
        }
        'cachescope;store;help;version' {
            break
        }
        'cachescope;store;help;invalidate' {
            break
        }
        'cachescope;store;help;history' {
            break
        }
        'cachescope;store;help;export' {
            break
        }
        'cachescope;store;help;check' {
            break
        }
        'cachescope;store;help;gc' {
            break
        }
        'cachescope;store;help;help' {
            break
        }
        'cachescope;serve' {
            [CompletionResult]::new('--store', '--store', [CompletionResultType]::ParameterName, 'The store''s directory, as an absolute path [default: cachescope, in the user''s cache directory]')
            [CompletionResult]::new('--max-size', '--max-size', [CompletionResultType]::ParameterName, 'Trim the store to SIZE, least recently used first. What running go commands hold stays')
            [CompletionResult]::new('--max-age', '--max-age', [CompletionResultType]::ParameterName, 'Trim what has not been used for this long, or `never` [default: 5d, if --max-size is not given]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'On a miss, copy from this Go cache directory, which is never changed')
            [CompletionResult]::new('--stats-file', '--stats-file', [CompletionResultType]::ParameterName, 'Append a JSON line of counts for each go command. `cachescope stats FILE` adds them up')
            [CompletionResult]::new('--label', '--label', [CompletionResultType]::ParameterName, 'Who writes the entries, shown as written_by [default: the commit and the job, in CI]')
            [CompletionResult]::new('--recheck', '--recheck', [CompletionResultType]::ParameterName, 'Have go build this share of the cached packages again, and warn of each that differs')
            [CompletionResult]::new('--record', '--record', [CompletionResultType]::ParameterName, 'Save a transcript of each go command in DIR')
            [CompletionResult]::new('--remote', '--remote', [CompletionResultType]::ParameterName, 'Share outputs through redis://HOST, s3://BUCKET/PREFIX, gs://..., az://... or https://...')
            [CompletionResult]::new('--read-remote', '--read-remote', [CompletionResultType]::ParameterName, 'Also download from this remote, and never write it. It is asked after --remote. Repeatable')
            [CompletionResult]::new('--remote-prefix', '--remote-prefix', [CompletionResultType]::ParameterName, 'Keep this project apart from others in the same remote')
            [CompletionResult]::new('--remote-timeout', '--remote-timeout', [CompletionResultType]::ParameterName, 'How long one request may take. Transfers of over 1 MiB get more time, up to 8 times this')
            [CompletionResult]::new('--remote-ttl', '--remote-ttl', [CompletionResultType]::ParameterName, 'How long the remote keeps an output after its last use')
            [CompletionResult]::new('--upload-wait', '--upload-wait', [CompletionResultType]::ParameterName, 'The longest wait for uploads at the end of a go command')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--no-verify', '--no-verify', [CompletionResultType]::ParameterName, 'Check only the size of a hit, as go does. Puts and copies are still hashed')
            [CompletionResult]::new('--read-only', '--read-only', [CompletionResultType]::ParameterName, 'Add nothing to the store or the remote, and remove nothing')
            [CompletionResult]::new('--stats', '--stats', [CompletionResultType]::ParameterName, 'Print hits, misses and sizes on standard error at the end')
            [CompletionResult]::new('--clear', '--clear', [CompletionResultType]::ParameterName, 'Empty the store and exit. `go clean -cache` does not reach a cache program')
            [CompletionResult]::new('--apply', '--apply', [CompletionResultType]::ParameterName, 'With --clear, empty the remote too, for every machine that shares it')
            [CompletionResult]::new('--require-remote', '--require-remote', [CompletionResultType]::ParameterName, 'Fail the build if a remote cannot be used')
            [CompletionResult]::new('--remote-read-only', '--remote-read-only', [CompletionResultType]::ParameterName, 'Download from the remote, and upload nothing: for jobs that are not trusted')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;record' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'The directory for the transcripts')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'The directory for the transcripts')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;why' {
            [CompletionResult]::new('--last-run', '--last-run', [CompletionResultType]::ParameterName, 'Keep the log for the next run in this file or remote [default: in the user''s cache directory]')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the result to PATH')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the result to PATH')
            [CompletionResult]::new('--report', '--report', [CompletionResultType]::ParameterName, 'Report as junit, github or markdown: to PATH, or else in place of the usual output. Repeatable')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--max-findings', '--max-findings', [CompletionResultType]::ParameterName, 'Print at most N findings of each code, and count the rest [default: 10; all with --json]')
            [CompletionResult]::new('--min-records', '--min-records', [CompletionResultType]::ParameterName, 'Exit with 1 for fewer than N sound records')
            [CompletionResult]::new('--tls-ca', '--tls-ca', [CompletionResultType]::ParameterName, 'Trust a rediss:// server by this authority''s certificate, or by its own self-signed one')
            [CompletionResult]::new('--tls-cert', '--tls-cert', [CompletionResultType]::ParameterName, 'Show a rediss:// server this client certificate')
            [CompletionResult]::new('--tls-key', '--tls-key', [CompletionResultType]::ParameterName, 'The private key of the client certificate [default: in the file of --tls-cert]')
            [CompletionResult]::new('--tls-name', '--tls-name', [CompletionResultType]::ParameterName, 'The name to send and to expect in the server''s certificate, as through a tunnel')
            [CompletionResult]::new('--sentinel-master', '--sentinel-master', [CompletionResultType]::ParameterName, 'The URL is a Sentinel''s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel''s own password')
            [CompletionResult]::new('--wrap', '--wrap', [CompletionResultType]::ParameterName, 'Pass on the command''s output and exit code unchanged')
            [CompletionResult]::new('--last-run-read-only', '--last-run-read-only', [CompletionResultType]::ParameterName, 'Compare with the last run, and do not replace it: for pull requests')
            [CompletionResult]::new('--show-secrets', '--show-secrets', [CompletionResultType]::ParameterName, 'Show the values of the environment variables that tests read, and keep them for the next run')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--require-complete', '--require-complete', [CompletionResultType]::ParameterName, 'Exit with 1 if anything that could hold cache data was not read or not judged')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;mtimes' {
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour. NO_COLOR turns `auto` off')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Write JSON Lines to standard output')
            [CompletionResult]::new('--redact', '--redact', [CompletionResultType]::ParameterName, 'Print no payload, and a hash in place of each key')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'No progress bar, notes or summary for people')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'cachescope;profile' {
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Where to write the profile [default: standard output]')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Where to write the profile [default: standard output]')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'cachescope;completions' {
            [CompletionResult]::new('--man', '--man', [CompletionResultType]::ParameterName, 'Write the man pages into DIR instead')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'cachescope;help' {
            [CompletionResult]::new('decode', 'decode', [CompletionResultType]::ParameterValue, 'Show what the bytes say')
            [CompletionResult]::new('encode', 'encode', [CompletionResultType]::ParameterValue, 'Turn JSON records into wire bytes')
            [CompletionResult]::new('doctor', 'doctor', [CompletionResultType]::ParameterValue, 'Say what is wrong with a cache as a whole')
            [CompletionResult]::new('validate', 'validate', [CompletionResultType]::ParameterValue, 'List what is wrong, and where')
            [CompletionResult]::new('explain', 'explain', [CompletionResultType]::ParameterValue, 'Say what a read of one key would get, and why')
            [CompletionResult]::new('diff', 'diff', [CompletionResultType]::ParameterValue, 'Show which entries and fields differ between two caches')
            [CompletionResult]::new('repair', 'repair', [CompletionResultType]::ParameterValue, 'Write everything that can be saved')
            [CompletionResult]::new('carve', 'carve', [CompletionResultType]::ParameterValue, 'Find records inside any bytes')
            [CompletionResult]::new('stats', 'stats', [CompletionResultType]::ParameterValue, 'Show what is in there, in tables')
            [CompletionResult]::new('top', 'top', [CompletionResultType]::ParameterValue, 'Watch Redis traffic as it comes')
            [CompletionResult]::new('split', 'split', [CompletionResultType]::ParameterValue, 'Write a file for each key, namespace, flow or operation')
            [CompletionResult]::new('replay', 'replay', [CompletionResultType]::ParameterValue, 'Rebuild a cache''s state, or test a Go cache program')
            [CompletionResult]::new('store', 'store', [CompletionResultType]::ParameterValue, 'Read and change what `replay` rebuilt, or a live Redis')
            [CompletionResult]::new('serve', 'serve', [CompletionResultType]::ParameterValue, 'Be Go''s build cache (GOCACHEPROG), and verify every file')
            [CompletionResult]::new('record', 'record', [CompletionResultType]::ParameterValue, 'Save a transcript of go''s talk with any GOCACHEPROG')
            [CompletionResult]::new('why', 'why', [CompletionResultType]::ParameterValue, 'Say why the go command missed its cache')
            [CompletionResult]::new('mtimes', 'mtimes', [CompletionResultType]::ParameterValue, 'Give a checkout times that follow from its content')
            [CompletionResult]::new('profile', 'profile', [CompletionResultType]::ParameterValue, 'Write a LoomCache profile from its jar, class or source')
            [CompletionResult]::new('completions', 'completions', [CompletionResultType]::ParameterValue, 'Print shell completions, or write the man pages')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'cachescope;help;decode' {
            break
        }
        'cachescope;help;encode' {
            break
        }
        'cachescope;help;doctor' {
            break
        }
        'cachescope;help;validate' {
            break
        }
        'cachescope;help;explain' {
            break
        }
        'cachescope;help;diff' {
            break
        }
        'cachescope;help;repair' {
            break
        }
        'cachescope;help;carve' {
            break
        }
        'cachescope;help;stats' {
            break
        }
        'cachescope;help;top' {
            break
        }
        'cachescope;help;split' {
            break
        }
        'cachescope;help;replay' {
            break
        }
        'cachescope;help;store' {
            [CompletionResult]::new('list', 'list', [CompletionResultType]::ParameterValue, 'List the entries that a read would serve, one row a key')
            [CompletionResult]::new('get', 'get', [CompletionResultType]::ParameterValue, 'Write a key''s value. Exits with 1 on a miss, and says why')
            [CompletionResult]::new('put', 'put', [CompletionResultType]::ParameterValue, 'Store a value. Exits with 1 if a condition kept it from being stored')
            [CompletionResult]::new('version', 'version', [CompletionResultType]::ParameterValue, 'Print a CASC key''s version: a generation, a fence, or `none`')
            [CompletionResult]::new('invalidate', 'invalidate', [CompletionResultType]::ParameterValue, 'Advance a CASC key''s version, so that nothing older is served; delete any other kind of key')
            [CompletionResult]::new('history', 'history', [CompletionResultType]::ParameterValue, 'Show each operation on a key, with its time, source, offset and outcome')
            [CompletionResult]::new('export', 'export', [CompletionResultType]::ParameterValue, 'Write the entries that a read would serve, as records that `encode` accepts')
            [CompletionResult]::new('check', 'check', [CompletionResultType]::ParameterValue, 'Verify the store: its database, every frame, version and output, and the history')
            [CompletionResult]::new('gc', 'gc', [CompletionResultType]::ParameterValue, 'Remove what cannot be served, and then the oldest entries and history. Versions are kept')
            break
        }
        'cachescope;help;store;list' {
            break
        }
        'cachescope;help;store;get' {
            break
        }
        'cachescope;help;store;put' {
            break
        }
        'cachescope;help;store;version' {
            break
        }
        'cachescope;help;store;invalidate' {
            break
        }
        'cachescope;help;store;history' {
            break
        }
        'cachescope;help;store;export' {
            break
        }
        'cachescope;help;store;check' {
            break
        }
        'cachescope;help;store;gc' {
            break
        }
        'cachescope;help;serve' {
            break
        }
        'cachescope;help;record' {
            break
        }
        'cachescope;help;why' {
            break
        }
        'cachescope;help;mtimes' {
            break
        }
        'cachescope;help;profile' {
            break
        }
        'cachescope;help;completions' {
            break
        }
        'cachescope;help;help' {
            break
        }
    })

    $completions.Where{ $_.CompletionText -like "$wordToComplete*" } |
        Sort-Object -Property ListItemText
}
