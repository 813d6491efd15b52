const SECRET_WORDS = /^(?:pass|(?:ssl)?pass(?:word|wd|phrase)|pwd|secrets?|salt|token|credentials?|keys?)$/

/** Whether a property's last word says that it holds a secret: `dbPassword` does, and `bypass` does not. */
export function isSecretName(name: string): boolean {
  const words = name.split(/[^A-Za-z]+|(?<=[a-z])(?=[A-Z])/).filter(Boolean)
  return SECRET_WORDS.test(words.at(-1)?.toLowerCase() ?? '')
}
