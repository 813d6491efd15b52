import { Command, InvalidArgumentError, Option } from 'commander'

export interface HashOptions {
  readonly algorithm?: string
  readonly iterations?: number
  readonly format?: string
  readonly password?: boolean
  readonly pnoconfirm?: boolean
  readonly resource?: boolean
  readonly salt?: string
  readonly saltbytes?: string
  readonly gensalt?: boolean
  readonly nogensalt?: boolean
  readonly gensaltsize?: number
  readonly privatesalt?: string
  readonly privatesaltbytes?: string
  readonly memory?: number
  readonly parallelism?: number
  readonly cost?: number
  readonly debug?: boolean
}

/** Shiro's short flags of several letters, which commander would read as several flags. */
const SHIRO_FLAGS = new Map([
  ['-pnc', '--pnoconfirm'],
  ['-sb', '--saltbytes'],
  ['-gs', '--gensalt'],
  ['-ngs', '--nogensalt'],
  ['-gss', '--gensaltsize'],
  ['-ps', '--privatesalt'],
  ['-psb', '--privatesaltbytes'],
  ['-help', '--help'],
])

const EXAMPLES = `
Examples:
  shiro hash -p                              ask for a password, and print its hash for [users]
  printf %s "$PASSWORD" | shiro hash -p      the same from a pipe
  shiro hash -p -a bcrypt --cost 12          bcrypt instead of Argon2id
  shiro hash -p -a SHA-256                   a $shiro1$ hash, which Shiro 1 can read
  shiro hash -a SHA-256 -r release.tgz       a file's checksum
  shiro hash -a SHA-1 -s grain -i 2 "text"   a salted digest of some text`

/** Throws CommanderError for a mistake, and after printing the help. */
export function readHashOptions(args: readonly string[]): { options: HashOptions; values: string[] } {
  const command = new Command('shiro hash')
    .description("Hash a password, some text or a file, with the flags of Apache Shiro's hasher.")
    .argument('[value...]', 'the text to hash, or with -r a file, a URL, or - for standard input')
    .usage('[options] [value]')
    .option('-p, --password', 'hash a password, typed twice without echo or read from a pipe')
    .option('--pnoconfirm', '(-pnc) the same, typed once')
    .addOption(new Option('-r, --resource', 'hash what the value names').conflicts(['password', 'pnoconfirm']))
    .option('-a, --algorithm <name>', 'argon2id, bcrypt, SHA-256, ... (argon2id for a password, else MD5)')
    .option(
      '-i, --iterations <n>',
      "a digest's rounds (500000 for a password, else 1), or Argon2's passes",
      wholeNumber,
    )
    .option('-f, --format <name>', 'hex, base64, shiro1 or shiro2 (hex, unless it is a password)')
    .addOption(new Option('-s, --salt <text>', 'the salt').conflicts(['saltbytes', 'gensalt', 'gensaltsize']))
    .addOption(
      new Option('--saltbytes <bytes>', '(-sb) the salt, in Base64 or as 0x and hex').conflicts([
        'gensalt',
        'gensaltsize',
      ]),
    )
    .option('--gensalt', '(-gs) make a random salt, as is done for a password')
    .addOption(new Option('--nogensalt', '(-ngs) make none').conflicts(['gensalt', 'gensaltsize']))
    .option('--gensaltsize <bits>', '(-gss) the size of a random salt (128)', wholeNumber)
    .addOption(
      new Option('--privatesalt <text>', '(-ps) a secret salt, left out of the result').conflicts('privatesaltbytes'),
    )
    .option('--privatesaltbytes <bytes>', '(-psb) the same, in Base64 or as 0x and hex')
    .option('--memory <KiB>', "Argon2's memory (65536)", wholeNumber)
    .option('--parallelism <n>', "Argon2's lanes (4)", wholeNumber)
    .addOption(new Option('--cost <n>', "bcrypt's cost (10)").argParser(wholeNumber).conflicts('iterations'))
    .option('-d, --debug', "show an error's stack")
    .helpOption('-h, --help', '(-help) show this help')
    .addHelpText('after', EXAMPLES)
    .exitOverride()
    .configureOutput({ outputError: () => {} })
  command.parse(withLongFlags(args, command.options), { from: 'user' })
  return { options: command.opts(), values: command.args }
}

function withLongFlags(args: readonly string[], options: readonly Option[]): string[] {
  const takeValues = new Set(options.flatMap(({ required, short, long }) => (required ? [short, long] : [])))
  let isValue = false
  let flagsEnded = false
  return args.map((arg) => {
    if (isValue || flagsEnded) {
      isValue = false
      return arg
    }
    // Commander would take a slip such as -sbx for -s with the salt "bx".
    if (/^-[a-z]{2}/i.test(arg) && !SHIRO_FLAGS.has(arg) && !/^-[af]/.test(arg)) {
      throw new Error('unknown option. See shiro hash --help, and put -- before text that starts with a hyphen')
    }
    const flag = SHIRO_FLAGS.get(arg) ?? arg
    isValue = takeValues.has(flag)
    flagsEnded = flag === '--'
    return flag
  })
}

function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.')
  return Number(text)
}
