import { LRUCache } from 'lru-cache'

const PRINTABLE_ASCII = /^[ -~]*$/
const KATAKANA = /[\u30a1-\u30f6]/g
const KATAKANA_TO_HIRAGANA = 0x60
const LARGE_KANA = new Map([...'ぁぃぅぇぉっゃゅょゎゕゖ'].map((small, at) => [small, 'あいうえおつやゆよわかけ'[at]]))
// Letters that a MySQL collation takes for others, where Unicode's present collation does not.
const MYSQL_EQUALS = new Map(Object.entries({ ı: 'i', ς: 'σ', ŉ: 'n', ƾ: 'ts', ƍ: 'zw', '₨': 'rs', '\u0345': '' }))

const folded = new LRUCache<string, string>({ max: 4096 })
let collation: { compare: Intl.Collator['compare']; ascii: string[] } | undefined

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
  let result = folded.get(character)
  if (result === undefined) {
    const parts = MYSQL_EQUALS.get(character) ?? character.normalize('NFKD').toUpperCase().toLowerCase()
    result = [...parts].map(baseLetter).join('')
    folded.set(character, result)
  }
  return result
}

function baseLetter(character: string): string {
  if (PRINTABLE_ASCII.test(character)) return character
  if (/[\p{M}\p{Cc}\p{Cf}]/u.test(character)) return ''
  // The older collations give every character beyond the Basic Multilingual Plane one weight.
  if (character.length > 1) return '\ufffd'
  const kana = character.replace(KATAKANA, (kata) => String.fromCharCode(kata.charCodeAt(0) - KATAKANA_TO_HIRAGANA))
  return asciiEqualTo(character) ?? LARGE_KANA.get(kana) ?? kana
}

/** Finds what `ø`, `æ` or an Arabic digit sorts as, by bisection. */
function asciiEqualTo(character: string): string | undefined {
  if (!collation) {
    const { compare } = new Intl.Collator('en', { sensitivity: 'base' })
    const letters = [...'abcdefghijklmnopqrstuvwxyz']
    const printables = Array.from({ length: 95 }, (_, at) => String.fromCharCode(32 + at).toLowerCase())
    const pairs = letters.flatMap((first) => letters.map((second) => first + second))
    collation = { compare, ascii: ['', ...new Set(printables), ...pairs].sort(compare) }
  }
  let [low, high] = [0, collation.ascii.length - 1]
  while (low <= high) {
    const middle = (low + high) >> 1
    const candidate = collation.ascii[middle] as string
    const order = collation.compare(character, candidate)
    if (order === 0) return candidate
    if (order < 0) high = middle - 1
    else low = middle + 1
  }
  return undefined
}
