.PHONY: test
test:
	@sh test.sh
