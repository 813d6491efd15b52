/** Both as a cookie and as a `Location`. nginx takes 4 KiB of headers, which must also hold Helmet's and a login's cookies. */
export const LONGEST_LOCAL_PATH = 2000
/** A browser reads `//host` and `/\host` as another site. */
const LOCAL_PATH = /^\/(?![/\\])[!-~]*$/

/** Whether a browser may be sent back to this URL, which a client has given. */
export function isLocalPath(url: string): boolean {
  return url.length <= LONGEST_LOCAL_PATH && LOCAL_PATH.test(url)
}
