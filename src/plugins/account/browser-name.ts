// In order, because most browsers also name those that they descend from.
const BROWSERS = Object.entries({
  Edge: /\bEdg(?:A|iOS)?\//,
  Opera: /\bOPR\//,
  'Samsung Internet': /\bSamsungBrowser\//,
  Firefox: /\b(?:Firefox|FxiOS)\//,
  Chrome: /(?:Chrome|CriOS)\//,
  Safari: /\bSafari\//,
})
const SYSTEMS = Object.entries({
  iPhone: /\biPhone\b/,
  iPad: /\biPad\b/,
  Android: /\bAndroid\b/,
  Windows: /\bWindows\b/,
  ChromeOS: /\bCrOS\b/,
  macOS: /\bMacintosh\b/,
  Linux: /\bLinux\b/,
})

/** What a `User-Agent` claims, as a person would say it. */
export function browserIn(userAgent: string): { browser: string; system: string } | undefined {
  const [browser, system] = [BROWSERS, SYSTEMS].map((table) => table.find(([, sign]) => sign.test(userAgent))?.[0])
  return browser && system ? { browser, system } : undefined
}
