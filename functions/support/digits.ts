// Rewrites the digits of other scripts, so that prices and dates can be read with the same patterns everywhere.

const ZEROS = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50, 0xff10];

/** Arabic, Persian, Devanagari, Bengali, Thai and full-width digits as 0 to 9. */
export const latinDigits = (text: string): string =>
  text.replace(/[٠-٩۰-۹०-९০-৯๐-๙０-９]/g, (digit) =>
    String(Math.min(...ZEROS.map((zero) => (digit.charCodeAt(0) - zero) >>> 0))),
  );
