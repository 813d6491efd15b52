/** For `shiro check` and `shiro explain`: a class or object that only the application has. It takes any property. */
export class StandIn {
  loginUrl: string | undefined

  middleware(): () => never {
    return () => {
      throw new Error('a stand-in cannot run')
    }
  }
}
