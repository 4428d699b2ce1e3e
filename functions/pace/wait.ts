/** Not now, through no fault of the URL. It uses up no try. */
export class Wait extends Error {
  readonly at: number;
  /** It came after a request was made, so only so many are allowed. */
  readonly isCounted: boolean;

  constructor(at = 0, isCounted = false) {
    super('wait');
    this.at = at;
    this.isCounted = isCounted;
  }
}
