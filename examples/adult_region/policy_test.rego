package adult_region_test

import data.adult_region

params := {
	"admin": "0x000000000000000000000000000000000000ad01",
	"min_age": 18,
	"countries": ["US", "DE"],
	"excluded_regions": ["US-NY"],
}

record := {
	"status": "approved",
	"birthdate": "2008-06-15",
	"expiration_date": "2030-01-01",
	"address_country_code": "US",
	"address_subdivision": "CA",
	"reference_date": "2026-06-15",
}

allowed(changes) if adult_region.allow with data.params as params with data.identity as object.union(record, changes)

test_an_eighteenth_birthday_passes if allowed({})

test_the_day_before_fails if not allowed({"reference_date": "2026-06-14"})

test_an_excluded_region_fails if not allowed({"address_subdivision": "NY"})

test_another_country_fails if not allowed({"address_country_code": "CA", "address_subdivision": "ON"})

test_a_pending_check_fails if not allowed({"status": "pending"})

test_the_admin_needs_no_record if adult_region.allow with data.params as params with input.from as params.admin
