const names = (text: string): string[] => text.split(' ');

/** The fields that each built-in callback gives. */
export const BUILT_IN_FIELDS = {
  parse_article: names('title content author published_date'),
  parse_product: names('name price currency sku brand availability'),
  parse_property: names(
    'title price currency description images address latitude longitude bedrooms bathrooms area area_unit',
  ),
};
