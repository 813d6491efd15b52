/** Control characters, every Unicode space, and the invisible ones that come along when text is pasted. */
const SPACE = /[\0- \s\u200b\u2060]/
const UNUSUAL_SPACES = /[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]/g

export function isSpace(character: string): boolean {
  return SPACE.test(character)
}

export function trim(text: string): string {
  let start = 0
  let end = text.length
  while (start < end && isSpace(text.charAt(start))) start++
  while (end > start && isSpace(text.charAt(end - 1))) end--
  return text.slice(start, end)
}

export function withPlainSpaces(text: string): string {
  return text.replace(UNUSUAL_SPACES, ' ')
}
