import createClient from "openapi-fetch";
import type { paths } from "./lifecast.js";

const lifecast = createClient<paths>({ baseUrl: process.argv[2] });

const { data, error } = await lifecast.POST("/v1/quotes", {
  body: { basis: "thailand", product: "term", sex: "male", age: 40, term: 20, amount: 1_000_000 },
});
if (!data) throw new Error(error.detail);

const premium: number = data.gross_premium;
console.log(JSON.stringify({ premium, band: data.bands?.gross_premium }));

// @ts-expect-error The types must be real enough to refuse a product that does not exist.
export const wrong = () => lifecast.POST("/v1/quotes", { body: { product: "lottery" } });
