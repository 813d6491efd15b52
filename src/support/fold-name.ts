import { LRUCache } from 'lru-cache'

const PRINTABLE_ASCII = /^[ -~]*$/
const PLAIN_LETTER = /[\p{Ll}\p{Lo}\p{M}]/u
// Characters that a MySQL collation takes for other text, where Unicode's present collation does not or where that
// text is too long to be found below.
const MYSQL_EQUALS = new Map([
  ...Object.entries({ ı: 'i', ŉ: 'n', ƾ: 'ts', ƍ: 'zw', '₨': 'rs', '⅍': 'a/s', '\u06de': '', '\u108d': '' }),
  ...Object.entries({ '\u037a': 'ι', ϗ: 'και', '\u2df5': 'ст', '\u05f0': 'וו', '\u05f1': 'וי', '\u05f2': 'יי' }),
  ...run(0x9f4, ['1', '2', '3', '4']),
  // Consonants without their vowel, which Bengali and Malayalam write in two ways.
  ...run(0x9ce, ['\u09a4\u09cd']),
  ...run(
    0xd7a,
    [...'ണനരലളക'].map((consonant) => `${consonant}\u0d3b`),
  ),
  // Words in squares.
  ...run(0x1f191, 'cl,cool,free,id,new,ng,ok,sos,up!,vs,3d,2nd scr,2k,4k,8k,5.1,7.1,22.2,60p,120p'.split(',')),
  ...run(0x1f1a7, 'hdr,hi res,lossless,shv,uhd,vod'.split(',')),
  // Georgian's old capitals.
  ...run(
    0x2d00,
    Array.from({ length: 38 }, (_, at) => String.fromCharCode(0x10d0 + at)),
  ),
])

const folded = new LRUCache<string, string>({ max: 4096 })
let collation: { compare: Intl.Collator['compare']; plain: string[] } | undefined

/**
 * One key for all the spellings that MySQL's collations take for one name: case, accents, width, invisible
 * characters, trailing spaces. It errs towards merging: `ß` is `s` in one collation and `ss` in another, so a run
 * of `s` counts as one. Use it to lock, revoke and forget, never to grant.
 */
export function foldName(name: string): string {
  const plain = PRINTABLE_ASCII.test(name) ? name.toLowerCase() : [...name].map(foldCharacter).join('')
  return plain.trimEnd().replace(/ss+/g, 's')
}

function foldCharacter(character: string): string {
  if (PRINTABLE_ASCII.test(character)) return character.toLowerCase()
  let result = folded.get(character)
  if (result === undefined) {
    result =
      MYSQL_EQUALS.get(character) ?? asciiEqualTo(character) ?? [...character.normalize('NFKD')].map(foldPart).join('')
    folded.set(character, result)
  }
  return result
}

function asciiEqualTo(character: string): string | undefined {
  const equal = plainEqualTo(character)
  return equal !== undefined && PRINTABLE_ASCII.test(equal) ? equal : undefined
}

function foldPart(part: string): string {
  if (PRINTABLE_ASCII.test(part)) return part.toLowerCase()
  if (/[\p{Cc}\p{Cf}]/u.test(part)) return ''
  // The older collations give every character beyond the Basic Multilingual Plane one weight.
  if (part.length > 1) return asciiEqualTo(part) ?? '\ufffd'
  const equal = MYSQL_EQUALS.get(part) ?? plainEqualTo(part) ?? part.toLowerCase()
  return MYSQL_EQUALS.get(equal) ?? equal
}

/** Finds what `ø`, `æ`, a final `ς` or an Arabic digit sorts as, by bisection. An accent sorts as nothing. */
function plainEqualTo(character: string): string | undefined {
  collation ??= sortPlainText()
  let [low, high] = [0, collation.plain.length - 1]
  while (low <= high) {
    const middle = (low + high) >> 1
    const candidate = collation.plain[middle] as string
    const order = collation.compare(character, candidate)
    if (order === 0) return candidate
    if (order < 0) high = middle - 1
    else low = middle + 1
  }
  return undefined
}

/** One text for each place in Unicode's collation: ASCII if there is any, else the first letter. Made on first need. */
function sortPlainText() {
  const { compare } = new Intl.Collator('en', { sensitivity: 'base' })
  const characters = Array.from({ length: 0x10000 }, (_, code) => String.fromCharCode(code))
  const printables = characters.slice(0x20, 0x7f).map((character) => character.toLowerCase())
  const pairs = (set: string) => [...set].flatMap((first) => [...set].map((second) => first + second))
  const letters = characters.filter((one) => PLAIN_LETTER.test(one) && one === one.normalize('NFKD'))
  const sorted = ['', ...printables, ...pairs('abcdefghijklmnopqrstuvwxyz'), ...pairs('0123456789'), ...letters].sort(
    compare,
  )
  return { compare, plain: sorted.filter((text, at) => at === 0 || compare(sorted[at - 1] as string, text) !== 0) }
}

/** Pairs each text with the next character, starting at `first`. */
function run(first: number, texts: string[]): [string, string][] {
  return texts.map((text, at) => [String.fromCodePoint(first + at), text])
}
